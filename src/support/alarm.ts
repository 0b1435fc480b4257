import type { Cancel, Clock } from './clock.js';

/** One timer for the earliest of many deadlines. It may ring early, so `ring` checks the time itself. */
export class Alarm {
  #at = Infinity;
  #cancel: Cancel | undefined;
  readonly #clock: Clock;
  readonly #ring: () => void;

  constructor(clock: Clock, ring: () => void) {
    this.#clock = clock;
    this.#ring = ring;
  }

  /** `Infinity` turns the alarm off. */
  set(at: number): void {
    if (at === this.#at || (at > this.#at && at < Infinity)) return;
    this.#cancel?.();
    this.#at = at;
    // Hosts round a shorter wait down to nothing, which would spin.
    this.#cancel = this.#clock.after(Math.max(1, at - this.#clock.now()), () => {
      this.#at = Infinity;
      this.#ring();
    });
  }
}
