import { TOLERANCE } from '../../support/tolerance.js';
import { Meter, type Entry, type Spending } from './meter.js';
import { capacityOf, costOf } from './rule.js';

/** A waiter that comes later than this was not held up by its timer alone. */
const LATEST = 20;

interface Level {
  /** Below zero, the bucket is overfull. */
  readonly missing: number;
  readonly asOf: number;
  /** Until then it refills more slowly, to pay for having been overfull. */
  readonly repaidAt: number;
}

const FULL: Level = { missing: 0, asOf: -Infinity, repaidAt: -Infinity };

/**
 * Counts the tokens that are missing from a full bucket, which time pays back. A small, fast bucket fills before a timer
 * can wake its waiter, and most of the rate would spill. So it overfills a little for a waiter that comes late, and
 * then refills that much more slowly, so that no second and no interval gains by it.
 */
export class TokenBucket extends Meter {
  #level = FULL;
  /** When the one that waits for it can go. */
  #dueAt = -Infinity;

  spent(now: number): number {
    return this.#levelAt(now).missing;
  }

  advance(now: number): void {
    this.#level = this.#levelAt(now);
  }

  reset(): void {
    this.#level = FULL;
  }

  override expect(weight: number, now: number): void {
    this.advance(now);
    const wait = this.waitFor(weight, now);
    if (wait > 0 && wait < Infinity) this.#dueAt = now + wait;
  }

  protected waitToFit(cost: number, now: number): number {
    if (cost > capacityOf(this.rule) + TOLERANCE) return Infinity;
    const level = this.#levelAt(now);
    const shortfall = level.missing + cost - capacityOf(this.rule);
    return shortfall > TOLERANCE ? this.#timeToRefill(shortfall, level) : 0;
  }

  protected history(now: number): Spending[] {
    const weight = this.spent(now);
    return weight > 0 ? [{ weight, at: now }] : [];
  }

  protected historyEnd(): number {
    const level = this.#level;
    return level.asOf + this.#timeToRefill(level.missing, level);
  }

  protected record(entry: Entry, now: number): void {
    this.#level = this.#levelAt(now, costOf(this.rule, entry.weight));
    // While there are tokens to spare, those behind it are due as well.
    if (this.#level.missing > TOLERANCE) this.#dueAt = -Infinity;
  }

  protected correct(_entry: Entry, extraCost: number, now: number): void {
    this.#level = this.#levelAt(now, extraCost);
  }

  #levelAt(now: number, extraCost = 0): Level {
    const level = this.#level;
    const rate = 1 / this.#timeToRefill(1, level);
    const floor = now < this.#dueAt + LATEST ? -this.#slack * rate : 0;
    const missing = Math.max(floor, level.missing - Math.max(0, now - level.asOf) * rate);
    const repaidAt = missing < -TOLERANCE ? now + this.#span : level.repaidAt;
    return { missing: Math.max(floor, missing + extraCost), asOf: now, repaidAt };
  }

  #timeToRefill(tokens: number, { asOf, repaidAt }: Level): number {
    const pace = asOf < repaidAt ? 1 - this.#slack / this.#span : 1;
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
