import { backoff } from '../../support/backoff.js';
import type { Cancel } from '../../support/clock.js';
import { OVERALL } from '../../support/key-text.js';
import { realTime } from '../../support/real-time.js';
import type { Driver } from '../clients/driver.js';
import { isLasting } from '../clients/faults.js';
import type { Protocol } from './protocol.js';

/** Contention comes and goes, so an unused connection is kept for a second, and longer each time it is needed again. */
const MOST_IDLE_SECONDS = 16;

/** So many failures in a row are no accident. */
const FAILURES_WORTH_TELLING = 3;

const LONGEST_PAUSE = 60_000;

export interface WakeListener {
  /** This process's turn in the scope comes in `wait` ms. */
  onTurn(scope: string, wait: number): void;
  onReset(): void;
  /** It has begun or ceased to hear, so something may have been missed. */
  onChange(): void;
  onRefused(error: unknown): void;
}

type State =
  | { readonly name: 'closed'; readonly retryAt: number }
  | { readonly name: 'opening' | 'open'; readonly disconnect: Cancel };

/** It also looks every second, because some clients, such as pools, end without an event. */
function whenEnded(driver: Driver, listener: () => void): Cancel {
  const look = (): void => {
    if (driver.state === 'ended') listener();
    else stopLooking = realTime.after(1000, look);
  };
  let stopLooking = realTime.after(1000, look);
  const stopListening = driver.onEnd(listener);
  return () => {
    stopLooking();
    stopListening();
  };
}

/** The second connection, on which this process is woken. It is open only while it may be needed. */
export class WakeChannel {
  #state: State = { name: 'closed', retryAt: 0 };
  #failures = 0;
  #idleSeconds = 1;
  #cancelLinger: Cancel | undefined;

  constructor(
    private readonly protocol: Protocol,
    private readonly listener: WakeListener,
  ) {}

  get isOpen(): boolean {
    return this.#state.name === 'open';
  }

  open(): void {
    this.#stopLingering();
    if (this.#state.name === 'closed' && realTime.now() >= this.#state.retryAt) this.#connect();
  }

  closeSoon(): void {
    if (this.#state.name === 'closed') return;
    this.#cancelLinger ??= realTime.after(1000 * this.#idleSeconds, () => {
      this.#idleSeconds = Math.min(MOST_IDLE_SECONDS, 2 * this.#idleSeconds);
      this.close();
    });
  }

  close(): void {
    const state = this.#state;
    if (state.name === 'closed') return;
    this.#state = { name: 'closed', retryAt: 0 };
    this.#stopLingering();
    state.disconnect();
  }

  #stopLingering(): void {
    this.#cancelLinger?.();
    this.#cancelLinger = undefined;
  }

  #connect(): void {
    const { driver, channels } = this.protocol;
    if (driver.state === 'ended') return;
    const isCurrent = (): boolean => this.#state.name !== 'closed' && this.#state.disconnect === disconnect;
    const onLost = (error: unknown): void => {
      if (isCurrent()) this.#onLost(error);
    };
    const { ready, close } = driver.subscribe(channels, { onLost, onMessage: message => this.#onMessage(message) });
    // The user's client has quit, so ours must not keep Node running.
    const stopWatching = whenEnded(driver, () => onLost(new Error('The client has quit')));
    const disconnect = (): void => {
      stopWatching();
      close();
    };
    this.#state = { name: 'opening', disconnect };
    ready.then(() => {
      if (!isCurrent()) return;
      this.#state = { name: 'open', disconnect };
      this.#failures = 0;
      this.listener.onChange();
    }, onLost);
  }

  #onMessage(message: string): void {
    if (message === 'reset') return this.listener.onReset();
    const [scope = OVERALL, wait] = message.split(' ');
    this.listener.onTurn(scope, Number(wait) || 0);
  }

  #onLost(error: unknown): void {
    const { driver } = this.protocol;
    const wasOpen = this.isOpen;
    this.close();
    if (wasOpen || driver.state === 'ended') return this.listener.onChange();
    const isRefused = isLasting(error, driver);
    if (!isRefused) this.#failures++;
    const pause = isRefused ? LONGEST_PAUSE : backoff(this.#failures, 200, LONGEST_PAUSE);
    this.#state = { name: 'closed', retryAt: realTime.now() + pause };
    if (isRefused || this.#failures === FAILURES_WORTH_TELLING) this.listener.onRefused(error);
  }
}
