import type { Budget } from './budget.js';

/** The bounds within which the limiter finds its own concurrency. */
export interface AdaptiveOptions {
  /** The concurrency never falls below this, and starts here unless `concurrency` is given. Default 1. */
  min?: number;
  /** The concurrency never rises above this. */
  max: number;
}

/** Each refusal costs a pause, so the level that last brought one is tried again only after this many good rounds. */
const ROUNDS_BEFORE_RETRYING = 12;

/**
 * Finds the overall concurrency: additive increase, multiplicative decrease. A round is as many successes as the
 * limit. Attempts that started before the last decrease are not heard, so one overload counts once.
 */
export class AdaptiveLimit {
  #concurrency: number;
  #budget!: Budget;
  /** The reservations of the attempts that have started since the last decrease. Unset until there is one. */
  #heard: WeakSet<object> | undefined;
  #hasStartedSince = true;
  #successes = 0;
  #goodRounds = 1;
  #stride = 1;
  #troubleAt = 0;
  readonly #min: number;
  readonly #max: number;

  constructor({ min = 1, max }: AdaptiveOptions, initial = min) {
    this.#min = min;
    this.#max = max;
    this.#concurrency = initial;
  }

  /** From now on, it sets this budget's concurrency. */
  govern(budget: Budget): void {
    this.#budget = budget;
    this.#setTo(this.#concurrency);
  }

  /** Hears what becomes of the attempt with this reservation. A pause is put down to the latest. */
  note(event: string, reservation?: object): void {
    if (event === 'start') {
      this.#heard?.add(reservation as object);
      this.#hasStartedSince = true;
    }
    if (!(reservation ? (this.#heard?.has(reservation) ?? true) : this.#hasStartedSince)) return;
    if (event === 'completed') this.#onSuccess();
    if (event === 'timeout' || event === 'pause') this.#onCongestion();
  }

  #onSuccess(): void {
    const concurrency = this.#concurrency;
    const isInUse = this.#budget.slotsTaken * 2 > concurrency;
    if (!isInUse || ++this.#successes < concurrency) return;
    this.#successes = 0;
    this.#goodRounds++;
    if (concurrency + 1 === this.#troubleAt && this.#goodRounds < ROUNDS_BEFORE_RETRYING) return;
    // Past the old trouble the ceiling is unknown, so each stride is longer.
    this.#setTo(concurrency + (concurrency < this.#troubleAt ? 1 : this.#stride++));
  }

  #onCongestion(): void {
    // Trouble again without one good round means that capacity has dropped far.
    const factor = this.#goodRounds > 0 ? 0.85 : 0.6;
    this.#heard = new WeakSet();
    this.#hasStartedSince = false;
    this.#troubleAt = this.#concurrency;
    this.#successes = this.#goodRounds = 0;
    this.#stride = 1;
    this.#setTo(Math.floor(this.#concurrency * factor));
  }

  #setTo(concurrency: number): void {
    this.#concurrency = Math.max(this.#min, Math.min(this.#max, concurrency));
    this.#budget.setConcurrency(this.#concurrency);
  }
}
