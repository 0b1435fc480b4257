import { backoff } from '../../support/backoff.js';
import type { Cancel } from '../../support/clock.js';
import { realTime } from '../../support/real-time.js';
import type { Driver } from '../clients/driver.js';
import { isLasting } from '../clients/faults.js';
import type { Protocol } from './protocol.js';

/** Contention comes and goes, so an unused connection is kept for a second, and longer each time it is needed again. */
const MOST_IDLE_SECONDS = 16;

/** So many failures in a row are no accident. */
const FAILURES_WORTH_TELLING = 3;

const LONGEST_PAUSE = 60_000;

export interface SubscriptionListener {
  onMessage(message: string): void;
  /** It has begun or ceased to hear, so something may have been missed. */
  onChange(): void;
  onRefused(error: unknown): void;
}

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
export class Subscription {
  isReady = false;
  #failures = 0;
  #idleSeconds = 1;
  #retryAt = 0;
  #disconnect: Cancel | undefined;
  #cancelLinger: Cancel | undefined;

  constructor(
    private readonly protocol: Protocol,
    private readonly listener: SubscriptionListener,
  ) {}

  open(): void {
    this.#stopLingering();
    if (!this.#disconnect && realTime.now() >= this.#retryAt) this.#connect();
  }

  closeSoon(): void {
    if (this.#disconnect && !this.#cancelLinger) this.#linger();
  }

  close(): void {
    const disconnect = this.#disconnect;
    this.#disconnect = undefined;
    this.isReady = false;
    this.#stopLingering();
    disconnect?.();
  }

  #linger(): void {
    this.#cancelLinger = realTime.after(1000 * this.#idleSeconds, () => {
      this.#idleSeconds = Math.min(MOST_IDLE_SECONDS, 2 * this.#idleSeconds);
      this.close();
    });
  }

  #stopLingering(): void {
    this.#cancelLinger?.();
    this.#cancelLinger = undefined;
  }

  #connect(): void {
    const { driver, channels } = this.protocol;
    if (driver.state === 'ended') return;
    const isCurrent = (): boolean => this.#disconnect === disconnect;
    const onLost = (error: unknown): void => {
      if (isCurrent()) this.#onLost(error);
    };
    const subscriber = driver.subscribe(channels, { onLost, onMessage: message => this.listener.onMessage(message) });
    // The user's client has quit, so ours must not keep Node running.
    const stopWatching = whenEnded(driver, () => onLost(new Error('The client has quit')));
    const disconnect = (this.#disconnect = () => {
      stopWatching();
      subscriber.close();
    });
    subscriber.ready.then(() => {
      if (!isCurrent()) return;
      this.isReady = true;
      this.#failures = 0;
      this.listener.onChange();
    }, onLost);
  }

  #onLost(error: unknown): void {
    const { driver } = this.protocol;
    const wasReady = this.isReady;
    this.close();
    if (wasReady || driver.state === 'ended') return this.listener.onChange();
    const isRefused = isLasting(error, driver);
    this.#retryAt = realTime.now() + (isRefused ? LONGEST_PAUSE : backoff(++this.#failures, 200, LONGEST_PAUSE));
    if (isRefused || this.#failures === FAILURES_WORTH_TELLING) this.listener.onRefused(error);
  }
}
