import { backoff } from '../support/backoff.js';
import type { Cancel } from '../support/clock.js';
import type { Dialing } from './options.js';
import { Session } from './session.js';
import type { SocketClosedError } from './socket-closed-error.js';
import type { Frame } from './socket-like.js';

export interface DialerHandlers {
  onOpen(): void;
  onFrame(data: Frame): void;
  /** The socket was lost, and another try will follow. */
  onDrop(closure: SocketClosedError): void;
  /** No other try will follow. */
  onGiveUp(error: unknown): void;
}

/** Keeps one session going between `start` and `stop`. */
export class Dialer {
  session: Session | undefined;
  #failures = 0;
  #cancelRetry: Cancel | undefined;
  readonly #dialing: Dialing;
  readonly #handlers: DialerHandlers;

  constructor(dialing: Dialing, handlers: DialerHandlers) {
    this.#dialing = dialing;
    this.#handlers = handlers;
  }

  start(): void {
    const handlers = this.#handlers;
    try {
      this.session = new Session(this.#dialing, {
        onOpen: () => handlers.onOpen(),
        onFrame: data => handlers.onFrame(data),
        onClose: closure => this.#onClose(closure),
      });
    } catch (error) {
      // A socket class throws only for a bad URL or protocol, which no retry would mend.
      handlers.onGiveUp(error);
    }
  }

  stop(): void {
    this.#cancelRetry?.();
    this.session?.close();
    this.session = undefined;
    this.#failures = 0;
  }

  #onClose(closure: SocketClosedError): void {
    const { clock, reconnect } = this.#dialing;
    if (this.session?.wasStable) this.#failures = 0;
    this.session = undefined;
    if (++this.#failures > reconnect.count) return this.#handlers.onGiveUp(closure);
    this.#cancelRetry = clock.after(backoff(this.#failures, reconnect.delay, reconnect.maxDelay), () => this.start());
    this.#handlers.onDrop(closure);
  }
}
