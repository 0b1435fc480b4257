import type { Rule } from './rule.js';

/** One attempt's weight on one meter. */
export interface Entry {
  readonly meter: Meter;
  weight: number;
  /** When it began to lapse. Until then it is held: it counts, and time does not free it. */
  at: number | undefined;
  /** The entry after it in a window's log. */
  next: Entry | undefined;
}

/** What has been spent under one rate rule. */
export abstract class Meter {
  readonly #held = new Set<Entry>();
  #heldCost = 0;

  constructor(public rule: Rule) {}

  /** How long until `cost` more would fit. */
  protected abstract waitToFit(cost: number, now: number): number;
  protected abstract record(entry: Entry, now: number): void;
  protected abstract correct(entry: Entry, extraCost: number, now: number): void;
  protected abstract recorded(now: number): Pick<Entry, 'weight' | 'at'>[];
  protected abstract historyEnd(): number;

  /** The largest cost that can ever fit. */
  get capacity(): number {
    return this.rule.burst ?? this.rule.limit;
  }

  /** When the meter will be as good as new. */
  lapsesAt(): number {
    return this.#held.size > 0 ? Infinity : this.historyEnd();
  }

  costOf(weight: number): number {
    return this.rule.weighted ? weight : 1;
  }

  /** `Infinity` when only a held entry stands in the way. */
  waitFor(weight: number, now: number): number {
    return this.waitToFit(this.costOf(weight) + this.#heldCost, now);
  }

  hold(weight: number): Entry {
    const entry = { meter: this, weight, at: undefined, next: undefined };
    this.#held.add(entry);
    this.#heldCost += this.costOf(weight);
    return entry;
  }

  /** Takes back a held entry, and says whether it was one. */
  unhold(entry: Entry): boolean {
    if (!this.#held.delete(entry)) return false;
    this.#heldCost = this.#held.size > 0 ? this.#heldCost - this.costOf(entry.weight) : 0;
    return true;
  }

  stamp(entry: Entry, now: number): void {
    if (!this.unhold(entry)) return;
    entry.at = now;
    this.record(entry, now);
  }

  reweigh(entry: Entry, weight: number, now: number): void {
    const extraCost = this.costOf(weight) - this.costOf(entry.weight);
    if (this.#held.has(entry)) this.#heldCost += extraCost;
    else this.correct(entry, extraCost, now);
    entry.weight = weight;
  }

  /** Starts from what was spent under another rule. */
  inherit(other: Meter, now: number): void {
    for (const { weight, at = now } of [...other.recorded(now), ...other.#held]) this.stamp(this.hold(weight), at);
  }

  retune(rule: Rule, now: number): void {
    this.waitFor(0, now);
    this.rule = rule;
  }
}
