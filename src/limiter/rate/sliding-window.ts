import { TOLERANCE } from '../../support/tolerance.js';
import { Meter, type Entry, type Spending } from './meter.js';
import { costOf } from './rule.js';

/** Remembers each entry for one interval, so that the limit holds in every span, not only on average. */
export class SlidingWindow extends Meter {
  #oldest: Entry | undefined;
  #newest: Entry | undefined;
  /** The cost of the whole log. */
  #total = 0;
  /** A heavy waiter asks the same at every arrival, and finding its answer walks the log. */
  #lastAnswer: { excess: number; at: number } | undefined;

  spent(now: number): number {
    let spent = this.#total;
    let entry = this.#oldest;
    for (; entry && this.#hasLapsed(entry, now); entry = entry.next) spent -= costOf(this.rule, entry.weight);
    return entry ? spent : 0;
  }

  advance(now: number): void {
    while (this.#oldest && this.#hasLapsed(this.#oldest, now)) this.#forget(this.#oldest);
  }

  reset(): void {
    while (this.#oldest) this.#forget(this.#oldest);
  }

  protected waitToFit(cost: number, now: number): number {
    const { limit, interval } = this.rule;
    const excess = this.#total + cost - limit - TOLERANCE;
    if (excess <= 0) return 0;
    if (cost > limit + TOLERANCE) return Infinity;
    const wait = this.#timeCovering(excess) + interval - now;
    return wait > TOLERANCE ? wait : 0;
  }

  protected history(): Spending[] {
    const history = [];
    for (let entry = this.#oldest; entry; entry = entry.next) history.push({ weight: entry.weight, at: timeOf(entry) });
    return history;
  }

  protected historyEnd(): number {
    return this.#newest ? timeOf(this.#newest) + this.rule.interval : 0;
  }

  protected record(entry: Entry): void {
    if (this.#newest) this.#newest.next = entry;
    else this.#oldest = entry;
    this.#newest = entry;
    this.#add(costOf(this.rule, entry.weight));
  }

  protected correct({ at }: Entry, extraCost: number): void {
    if (at !== undefined) this.#add(extraCost);
  }

  /** The time of the entry by which the oldest ones add up to `excess`. */
  #timeCovering(excess: number): number {
    if (this.#lastAnswer?.excess === excess) return this.#lastAnswer.at;
    let at = -Infinity;
    for (let entry = this.#oldest, left = excess; entry && left > 0; entry = entry.next) {
      at = timeOf(entry);
      left -= costOf(this.rule, entry.weight);
    }
    this.#lastAnswer = { excess, at };
    return at;
  }

  #hasLapsed(entry: Entry, now: number): boolean {
    return timeOf(entry) <= now - this.rule.interval + TOLERANCE;
  }

  #forget(oldest: Entry): void {
    this.#oldest = oldest.next;
    if (!this.#oldest) this.#newest = undefined;
    // A task that is kept must not keep the log.
    oldest.next = undefined;
    oldest.at = undefined;
    this.#add(-costOf(this.rule, oldest.weight));
  }

  #add(cost: number): void {
    this.#total = this.#oldest ? this.#total + cost : 0;
    this.#lastAnswer = undefined;
  }
}

/** Every entry in the log has one. */
function timeOf(entry: Entry): number {
  return entry.at as number;
}
