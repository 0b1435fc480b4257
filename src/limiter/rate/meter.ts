import { TOLERANCE } from '../../support/tolerance.js';
import { capacityOf, costOf, type Rule } from './rule.js';

/** One attempt's weight on one meter, which alone writes it. */
export interface Entry {
  readonly meter: Meter;
  weight: number;
  /** It counts, and time does not free it. */
  isHeld: boolean;
  /** When it began to lapse. A window unsets it once it has. */
  at: number | undefined;
  /** The entry after it in a window's log. */
  next: Entry | undefined;
}

export interface Spending {
  readonly weight: number;
  readonly at: number;
}

/**
 * What has been spent under one rate rule. An entry is first held, and lapses with time once it is stamped.
 * The questions take the time, and change nothing.
 */
export abstract class Meter {
  #rule: Rule;
  #heldCount = 0;
  #heldWeight = 0;

  constructor(rule: Rule) {
    this.#rule = rule;
  }

  // Questions.

  get rule(): Rule {
    return this.#rule;
  }

  /** The cost that has not lapsed by `now`, apart from held entries. */
  abstract spent(now: number): number;

  /** `Infinity` when only a held entry stands in the way. */
  waitFor(weight: number, now: number): number {
    return this.waitToFit(costOf(this.#rule, weight) + this.#heldCost, now);
  }

  /** When the meter will be as good as new. */
  lapsesAt(): number {
    return this.#heldCount > 0 ? Infinity : this.historyEnd();
  }

  /** What is left, and in how long that grows. A bucket refills all the time, so it counts whole tokens. */
  remaining(now: number): { left: number; moreIn: number } {
    const { burst, interval } = this.#rule;
    const capacity = capacityOf(this.#rule);
    const room = Math.max(0, capacity - this.spent(now) - this.#heldCost);
    if (room >= capacity) return { left: capacity, moreIn: 0 };
    const left = burst ? Math.floor(room + TOLERANCE) : room;
    const wait = this.waitToFit(Math.min(capacity, left + (burst ? 1 : 1000 * TOLERANCE)) + this.#heldCost, now);
    // A running task is in the way, and it will count for at least an interval more.
    return { left, moreIn: wait < Infinity ? wait : interval };
  }

  // Changes.

  /** Forgets what has lapsed by `now`, which keeps later questions cheap. */
  abstract advance(now: number): void;

  /** Forgets all but the held entries. */
  abstract reset(): void;

  /** Advances, and notes that this weight is next and will be waited for. */
  expect(_weight: number, now: number): void {
    this.advance(now);
  }

  /** The new rule must count alike. Time so far is paid out under the old one. */
  changeRule(rule: Rule, now: number): void {
    this.advance(now);
    this.#rule = rule;
  }

  /** Starts from what was spent under another rule. */
  inherit(other: Meter, now: number): void {
    for (const { weight, at } of other.history(now)) this.stamp(this.hold(weight), at);
    const held = other.#heldCount;
    for (let count = 0; count < held; count++) this.stamp(this.hold(other.#heldWeight / held), now);
  }

  hold(weight: number): Entry {
    this.#heldCount++;
    this.#heldWeight += weight;
    return { meter: this, weight, isHeld: true, at: undefined, next: undefined };
  }

  /** Takes back a held entry. */
  unhold(entry: Entry): void {
    entry.isHeld = false;
    this.#heldCount--;
    // Back to exactly nothing, whatever the rounding.
    this.#heldWeight = this.#heldCount > 0 ? this.#heldWeight - entry.weight : 0;
  }

  /** A held entry begins to lapse. */
  stamp(entry: Entry, now: number): void {
    this.unhold(entry);
    entry.at = now;
    this.record(entry, now);
  }

  reweigh(entry: Entry, weight: number, now: number): void {
    if (entry.isHeld) this.#heldWeight += weight - entry.weight;
    else this.correct(entry, costOf(this.#rule, weight) - costOf(this.#rule, entry.weight), now);
    entry.weight = weight;
  }

  /** How long until `cost` more would fit, apart from held entries. */
  protected abstract waitToFit(cost: number, now: number): number;
  protected abstract history(now: number): Spending[];
  protected abstract historyEnd(): number;
  protected abstract record(entry: Entry, now: number): void;
  protected abstract correct(entry: Entry, extraCost: number, now: number): void;

  get #heldCost(): number {
    return this.#rule.weighted ? this.#heldWeight : this.#heldCount;
  }
}
