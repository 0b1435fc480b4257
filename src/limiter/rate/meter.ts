import { costOf, type Rule } from './rule.js';

/** One attempt's weight on one meter. */
export interface Entry {
  readonly meter: Meter;
  weight: number;
  /** It counts, and time does not free it. */
  isHeld: boolean;
  /** When it began to lapse. A window unsets it once it has. */
  at: number | undefined;
  /** The entry after it in a window's log. */
  next: Entry | undefined;
  /** The same attempt's entry on another meter. */
  readonly sibling: Entry | undefined;
}

/** What has been spent under one rate rule. */
export abstract class Meter {
  heldCount = 0;
  heldWeight = 0;

  constructor(public rule: Rule) {}

  /** The cost that has not lapsed by `now`, apart from held entries. What has lapsed is forgotten. */
  abstract spent(now: number): number;
  /** How long until `cost` more would fit, apart from held entries. */
  abstract waitToFit(cost: number, now: number, willWait?: boolean): number;
  protected abstract record(entry: Entry, now: number): void;
  protected abstract correct(entry: Entry, extraCost: number, now: number): void;
  protected abstract historyEnd(): number;

  /** When the meter will be as good as new. */
  lapsesAt(): number {
    return this.heldCount > 0 ? Infinity : this.historyEnd();
  }

  /** `Infinity` when only a held entry stands in the way. `willWait` says that a timer will be set for the answer. */
  waitFor(weight: number, now: number, willWait?: boolean): number {
    return this.waitToFit(costOf(this.rule, weight) + this.heldCost, now, willWait);
  }

  hold(weight: number, sibling?: Entry): Entry {
    const entry = { meter: this, weight, isHeld: true, at: undefined, next: undefined, sibling };
    this.heldCount++;
    this.heldWeight += weight;
    return entry;
  }

  /** Takes back a held entry. */
  unhold(entry: Entry): void {
    entry.isHeld = false;
    this.heldWeight = --this.heldCount > 0 ? this.heldWeight - entry.weight : 0;
  }

  /** A held entry begins to lapse. */
  stamp(entry: Entry, now: number): void {
    this.unhold(entry);
    entry.at = now;
    this.record(entry, now);
  }

  reweigh(entry: Entry, weight: number, now: number): void {
    if (entry.isHeld) this.heldWeight += weight - entry.weight;
    else this.correct(entry, costOf(this.rule, weight) - costOf(this.rule, entry.weight), now);
    entry.weight = weight;
  }

  get heldCost(): number {
    return this.rule.weighted ? this.heldWeight : this.heldCount;
  }
}
