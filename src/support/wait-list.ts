import { alarmOn, type Alarm } from './alarm.js';
import { Chain, type ChainNode } from './chain.js';
import type { Clock } from './clock.js';
import type { Context } from './context.js';
import { leave, RankedQueue, type Place } from './ranked-queue.js';

export const DEFAULT_MAX_QUEUE = 2_000_000;

export type Overflow = 'error' | 'drop-newest' | 'drop-oldest';

export type Eviction = 'overflow' | 'expired';

type Evict<W> = (waiter: W, reason: Eviction) => void;

/** The wait list's notes on a waiter. */
export interface Waiter<W> extends ChainNode<W> {
  /** How many came before it, by `arrivals`. */
  arrival: number;
  /** Its rank is the time at which the waiter expires. */
  deadline: Place<W> | undefined;
  readonly context?: Context;
}

/** Waiters in order of arrival, held to a cap and to their deadlines. The owner decides in which order they start. */
export class WaitList<W extends Waiter<W>> extends Chain<W> {
  /** Counted by the owner, which may `add` a waiter later than it came. */
  arrivals = 0;
  /** Waiters of this arrival and later have yet to meet `enforce`. */
  #newcomers = 0;
  readonly #deadlines = new RankedQueue<W>();
  readonly #alarm: Alarm;
  readonly #clock: Clock;
  readonly #evict: Evict<W>;

  /** `evict` must lead to `remove` or `extend`, and each change of the `owner` to `enforce`. */
  constructor(clock: Clock, evict: Evict<W>, owner: { atomically(change: () => void): void }) {
    super();
    this.#clock = clock;
    this.#evict = evict;
    this.#alarm = alarmOn(clock, () =>
      owner.atomically(() => {
        const now = clock.now();
        for (let due; (due = this.#deadlines.first) && due.rank <= now;) evict(due.item, 'expired');
      }),
    );
  }

  add(waiter: W, deadline: number): void {
    this.push(waiter);
    if (deadline < Infinity) waiter.deadline = this.#deadlines.add(waiter, deadline);
  }

  /** Gives a waiter a later deadline, and leaves it its place. */
  extend(waiter: W, deadline: number): void {
    leave(waiter.deadline);
    waiter.deadline = this.#deadlines.add(waiter, deadline);
  }

  override remove(waiter: W): void {
    super.remove(waiter);
    if (!waiter.deadline) return;
    leave(waiter.deadline);
    waiter.deadline = undefined;
    if (!this.#deadlines.first) this.#alarm.set(Infinity);
  }

  /** Asked before a start, because a blocked event loop delays the alarm. Says whether the waiter was evicted. */
  expires(waiter: W): boolean {
    const { deadline, arrival } = waiter;
    const isOverdue = !!deadline && arrival < this.#newcomers && deadline.rank <= this.#clock.now();
    if (isOverdue) this.#evict(waiter, 'expired');
    return isOverdue;
  }

  /** How many have arrived since all were last judged. */
  get newcomers(): number {
    return this.arrivals - this.#newcomers;
  }

  /**
   * The owner calls this each time it has started all it can, so a waiter that never had to wait is never evicted.
   * Each newcomer evicts one waiter at most, and so does each call. While it `isTooSoon`, nobody is judged.
   */
  enforce(isOverfull: boolean, overflow: Overflow | undefined, isTooSoon: boolean): void {
    const { last } = this;
    const soonest = this.#deadlines.first;
    if (soonest) this.#alarm.set(soonest.rank, soonest.item.context);
    if (isTooSoon) return;
    if (isOverfull && last && last.arrival >= this.#newcomers) {
      const dropsOldest = overflow === 'drop-oldest';
      if (dropsOldest) this.#newcomers++;
      this.#evict(dropsOldest ? (this.first as W) : last, 'overflow');
    } else {
      this.admitNewcomers();
    }
  }

  /** All who wait now may stay, whatever the cap. */
  admitNewcomers(): void {
    this.#newcomers = this.arrivals;
  }
}
