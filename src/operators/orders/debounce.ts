import type { Cancel, Clock } from '../../support/clock.js';

/** See `latestOnly`'s options of these names. */
export interface DebounceTimes {
  readonly debounce: number;
  readonly maxDebounce: number;
}

/** Delays one key's next start until its values have rested, or until they have put it off for `maxDebounce`. */
export class Debounce {
  #cancelTimer: Cancel | undefined;
  /** Set by the first value since the last `reset`. */
  #deadline: number | undefined;
  readonly #clock: Clock;
  readonly #times: DebounceTimes;
  readonly #onTime: () => void;

  /** `onTime` is called when the wait is up. It stays pending until `stop`. */
  constructor(clock: Clock, times: DebounceTimes, onTime: () => void) {
    this.#clock = clock;
    this.#times = times;
    this.#onTime = onTime;
  }

  get isPending(): boolean {
    return !!this.#cancelTimer;
  }

  get isOverdue(): boolean {
    return this.#deadline !== undefined && this.#deadline <= this.#clock.now();
  }

  /** Waits anew, for a value that has just come. */
  restart(): void {
    const now = this.#clock.now();
    this.#deadline ??= now + this.#times.maxDebounce;
    const wait = Math.min(this.#times.debounce, this.#deadline - now);
    this.stop();
    if (wait > 0) this.#cancelTimer = this.#clock.after(wait, this.#onTime);
  }

  /** Ends the wait. The deadline stays, since a newer value may still replace this one before it starts. */
  stop(): void {
    this.#cancelTimer?.();
    this.#cancelTimer = undefined;
  }

  /** Nothing may put off the next start any more: a newer value takes the place of the waiting one with no wait. */
  expire(): void {
    this.#deadline = -Infinity;
  }

  /** For when no value of the key waits any more. */
  reset(): void {
    this.stop();
    this.#deadline = undefined;
  }
}
