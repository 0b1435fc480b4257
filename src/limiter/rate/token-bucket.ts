import { TOLERANCE } from '../../support/tolerance.js';
import { Meter, type Entry } from './meter.js';
import { capacityOf, costOf } from './rule.js';

/** A waiter that comes later than this was not held up by its timer alone. */
const LATEST = 20;

/**
 * Counts the tokens that are missing from a full bucket, which time pays back. A small, fast bucket fills before a timer
 * can wake its waiter, and most of the rate would spill. So it overfills a little for a waiter that comes late, and
 * then refills that much more slowly, so that no second and no interval gains by it.
 */
export class TokenBucket extends Meter {
  #missing = 0;
  #asOf = -Infinity;
  /** When the one that waits for it can go. */
  #dueAt = -Infinity;
  #repaidAt = -Infinity;

  spent(now: number, extraCost = 0): number {
    const rate = 1 / this.#timeToRefill(1);
    const floor = now < this.#dueAt + LATEST ? -this.#slack * rate : 0;
    const missing = Math.max(floor, this.#missing - Math.max(0, now - this.#asOf) * rate);
    if (missing < -TOLERANCE) this.#repaidAt = now + this.#span;
    this.#asOf = now;
    return (this.#missing = Math.max(floor, missing + extraCost));
  }

  waitToFit(cost: number, now: number, willWait?: boolean): number {
    if (cost > capacityOf(this.rule) + TOLERANCE) return Infinity;
    const shortfall = this.spent(now) + cost - capacityOf(this.rule);
    if (shortfall <= TOLERANCE) return 0;
    const wait = this.#timeToRefill(shortfall);
    if (willWait) this.#dueAt = now + wait;
    return wait;
  }

  protected historyEnd(): number {
    return this.#asOf + this.#timeToRefill(this.#missing);
  }

  protected record(entry: Entry, now: number): void {
    // While there are tokens to spare, those behind it are due as well.
    if (this.spent(now, costOf(this.rule, entry.weight)) > TOLERANCE) this.#dueAt = -Infinity;
  }

  protected correct(_entry: Entry, extraCost: number, now: number): void {
    this.spent(now, extraCost);
  }

  #timeToRefill(tokens: number): number {
    const pace = this.#asOf < this.#repaidAt ? 1 - this.#slack / this.#span : 1;
    return (tokens * this.rule.interval) / this.rule.limit / pace;
  }

  /** The stretch of time over which the limit holds exactly. */
  get #span(): number {
    return Math.min(1000, this.rule.interval);
  }

  /** How many ms of lateness may be made up: a browser's shortest timer, or else the rounding to whole ms. */
  get #slack(): number {
    const { limit, interval } = this.rule;
    const gap = (capacityOf(this.rule) * interval) / limit;
    return interval < 100 || gap > 50 ? 0 : Math.min(this.#span / 50, gap < 10 ? 5 : Math.ceil(gap) - gap);
  }
}
