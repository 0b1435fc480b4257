import type { Cancel, Clock } from '../support/clock.js';

export interface Pulse {
  readonly interval: number;
  readonly timeout: number;
  /** Sends something that the peer will answer. */
  probe(): void;
  /** Whether we have stopped reading, and so could not hear an answer. */
  isPaused(): boolean;
  onDead(): void;
}

/** After a blocked event loop, timers run before the I/O that came meanwhile. This lets it in. */
const GRACE = 25;

/**
 * Probes a peer that has been silent for an interval. The timeout runs from the probe that was really sent, and no
 * clock is compared, so timers that fire late cannot make a live peer look dead.
 */
export class Heartbeat {
  #heard = false;
  #cancel: Cancel | undefined;
  readonly #clock: Clock;
  readonly #pulse: Pulse;

  constructor(clock: Clock, pulse: Pulse) {
    this.#clock = clock;
    this.#pulse = pulse;
    this.#watch();
  }

  onSignOfLife(): void {
    this.#heard = true;
  }

  stop(): void {
    this.#cancel?.();
  }

  #watch(): void {
    const pulse = this.#pulse;
    this.#heard = false;
    this.#ifSilentFor(pulse.interval, () => {
      this.#ifSilentFor(pulse.timeout, () => this.#ifSilentFor(GRACE, () => pulse.onDead()));
      pulse.probe();
    });
  }

  #ifSilentFor(duration: number, escalate: () => void): void {
    this.#cancel = this.#clock.after(duration, () => {
      if (this.#heard || this.#pulse.isPaused()) this.#watch();
      else escalate();
    });
  }
}
