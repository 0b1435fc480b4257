import { Deque } from '../../support/deque.js';
import { TOLERANCE } from '../../support/tolerance.js';
import { Meter, type Entry } from './meter.js';

/** Remembers each entry for one interval, so that the limit holds in every span, not only on average. */
export class SlidingWindow extends Meter {
  #total = 0;
  #newestAt = -Infinity;
  #lapsedUpTo = -Infinity;
  /** The last answer, as a time. A heavy waiter asks at every arrival, and finding its answer walks the log. */
  #known: { cost: number; limit: number; freesAt: number } | undefined;
  readonly #log = new Deque<Entry>();

  protected historyEnd(): number {
    return this.#newestAt + this.rule.interval;
  }

  protected waitToFit(cost: number, now: number): number {
    const { limit, interval } = this.rule;
    this.#forgetUpTo(now - interval + TOLERANCE);
    let excess = this.#total + cost - limit - TOLERANCE;
    if (excess <= 0) return 0;
    if (cost > limit + TOLERANCE) return Infinity;
    if (this.#known?.cost !== cost || this.#known.limit !== limit) {
      let freesAt = now;
      for (const { weight, at = now } of this.#log) {
        freesAt = at;
        if ((excess -= this.costOf(weight)) <= 0) break;
      }
      this.#known = { cost, limit, freesAt };
    }
    return this.#known.freesAt + interval - now;
  }

  protected record(entry: Entry, now: number): void {
    this.#newestAt = now;
    this.#log.push(entry);
    this.#add(this.costOf(entry.weight));
  }

  protected correct({ at = -Infinity }: Entry, extraCost: number): void {
    if (at > this.#lapsedUpTo) this.#add(extraCost);
  }

  protected recorded(): Entry[] {
    return [...this.#log];
  }

  #forgetUpTo(time: number): void {
    for (const { weight, at = time } of this.#log) {
      if (at > time) return;
      this.#lapsedUpTo = at;
      this.#log.shift();
      this.#add(-this.costOf(weight));
    }
  }

  #add(cost: number): void {
    this.#total = this.#log.size > 0 ? this.#total + cost : 0;
    this.#known = undefined;
  }
}
