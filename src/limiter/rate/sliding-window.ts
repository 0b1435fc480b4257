import { TOLERANCE } from '../../support/tolerance.js';
import { Meter, type Entry } from './meter.js';
import { costOf } from './rule.js';

/** Remembers each entry for one interval, so that the limit holds in every span, not only on average. */
export class SlidingWindow extends Meter {
  /** The start of its log. */
  oldest: Entry | undefined;
  #total = 0;
  /** The last answer, as a time. A heavy waiter asks at every arrival, and finding its answer walks the log. */
  #known: { cost: number; limit: number; freesAt: number } | undefined;
  #newest: Entry | undefined;

  spent(now: number): number {
    for (let entry; (entry = this.oldest) && (entry.at as number) <= now - this.rule.interval + TOLERANCE;) {
      this.oldest = entry.next;
      // A task that is kept must not keep the log.
      entry.next = entry.at = undefined;
      this.#add(-costOf(this.rule, entry.weight));
    }
    return this.#total;
  }

  protected historyEnd(): number {
    return this.oldest ? (this.#newest?.at as number) + this.rule.interval : 0;
  }

  waitToFit(cost: number, now: number): number {
    const { limit, interval } = this.rule;
    let excess = this.spent(now) + cost - limit - TOLERANCE;
    if (excess <= 0) return 0;
    if (cost > limit + TOLERANCE) return Infinity;
    if (this.#known?.cost !== cost || this.#known.limit !== limit) {
      let freesAt = now;
      for (let entry = this.oldest; entry && excess > 0; entry = entry.next) {
        freesAt = entry.at as number;
        excess -= costOf(this.rule, entry.weight);
      }
      this.#known = { cost, limit, freesAt };
    }
    return this.#known.freesAt + interval - now;
  }

  protected record(entry: Entry): void {
    if (this.oldest) (this.#newest as Entry).next = entry;
    else this.oldest = entry;
    this.#newest = entry;
    this.#add(costOf(this.rule, entry.weight));
  }

  protected correct({ at }: Entry, extraCost: number): void {
    if (at !== undefined) this.#add(extraCost);
  }

  #add(cost: number): void {
    this.#total = this.oldest ? this.#total + cost : 0;
    this.#known = undefined;
  }
}
