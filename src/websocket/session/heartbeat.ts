import type { Cancel, Clock } from '../../support/clock.js';

export interface Pulse {
  readonly interval: number;
  readonly timeout: number;
  /** Whether a peer that is not silent is probed too. */
  readonly always: boolean;
  /** Sends something that the peer will answer. */
  probe(): void;
  /** Whether there is a reason to trust the peer that no event has told of. */
  seemsAlive(): boolean;
  onDead(): void;
}

/** After a blocked event loop, timers run before the I/O that came meanwhile. This lets it in. */
const GRACE = 25;

/**
 * Probes a peer that has been silent for an interval. The timeout runs from the probe that was really sent, and no
 * clock is compared, so timers that fire late cannot make a live peer look dead.
 */
export class Heartbeat {
  #signsOfLife = 0;
  #cancelInterval: Cancel | undefined;
  #cancelTimeout: Cancel | undefined;
  readonly #clock: Clock;
  readonly #pulse: Pulse;

  constructor(clock: Clock, pulse: Pulse) {
    this.#clock = clock;
    this.#pulse = pulse;
    this.#watch();
  }

  onSignOfLife(): void {
    this.#signsOfLife++;
  }

  stop(): void {
    this.#cancelInterval?.();
    this.#cancelTimeout?.();
  }

  #watch(): void {
    const pulse = this.#pulse;
    this.#cancelInterval = this.#listenFor(pulse.interval, wasSilent => {
      if (wasSilent && !this.#cancelTimeout)
        this.#awaitAnswer(pulse.timeout, () => this.#awaitAnswer(GRACE, () => pulse.onDead()));
      if (pulse.always || !wasSilent) this.#watch();
      if (pulse.always || wasSilent) pulse.probe();
    });
  }

  #awaitAnswer(duration: number, escalate: () => void): void {
    this.#cancelTimeout = this.#listenFor(duration, wasSilent => {
      this.#cancelTimeout = undefined;
      if (wasSilent) escalate();
      else if (!this.#pulse.always) this.#watch();
    });
  }

  #listenFor(duration: number, then: (wasSilent: boolean) => void): Cancel {
    const before = this.#signsOfLife;
    return this.#clock.after(duration, () => {
      if (this.#pulse.seemsAlive()) this.onSignOfLife();
      then(this.#signsOfLife === before);
    });
  }
}
