import { alarmOn, type Alarm } from './alarm.js';
import { Chain, type ChainNode } from './chain.js';
import { aCount, aDuration, oneOf, type Schema } from './checks.js';
import { forDeadlines, type Clock } from './clock.js';
import type { Context } from './context.js';
import type { Guarded } from './guard.js';
import { leave, RankedQueue, type Place } from './ranked-queue.js';

export const DEFAULT_MAX_QUEUE = 2_000_000;

/** What a full queue does: fail with `QueueOverflowError`, drop the newcomer, or drop the oldest waiter. */
export type Overflow = 'error' | 'drop-newest' | 'drop-oldest';

/** The options that shape a queue, in an operator or in a limiter. */
export const queueSchema: Schema = {
  maxQueue: aCount,
  overflow: oneOf('error', 'drop-newest', 'drop-oldest'),
  maxWait: aDuration,
};

export type Eviction = 'overflow' | 'expired';

type Evict<W> = (waiter: W, reason: Eviction) => void;

/** The wait list's notes on a waiter, which it alone writes. */
export interface Waiter<W> extends ChainNode<W> {
  /** How many came before it. */
  arrival: number;
  /** Its rank is the time at which the waiter expires. */
  deadline: Place<W> | undefined;
  readonly context?: Context;
}

/** Waiters in order of arrival, held to a cap and to their deadlines. The owner decides in which order they start. */
export class WaitList<W extends Waiter<W>> extends Chain<W> {
  #arrivals = 0;
  /** Waiters of this arrival and later have yet to be judged by `enforce`. */
  #firstNewcomer = 0;
  readonly #deadlines = new RankedQueue<W>();
  readonly #alarm: Alarm;
  readonly #clock: Clock;
  readonly #evict: Evict<W>;

  /** `evict` must lead to `remove` or `extend`, and each change of the `owner` to `enforce`. */
  constructor(clock: Clock, evict: Evict<W>, owner: Guarded) {
    super();
    this.#clock = clock;
    this.#evict = evict;
    this.#alarm = alarmOn(forDeadlines(clock), () => owner.atomically(() => this.#evictAllOverdue()));
  }

  get arrivals(): number {
    return this.#arrivals;
  }

  get newcomers(): number {
    return this.#arrivals - this.#firstNewcomer;
  }

  /** Returns how many came before. The owner may `add` the waiter later, or never. */
  countArrival(): number {
    return this.#arrivals++;
  }

  add(waiter: W, arrival: number, deadline: number): void {
    waiter.arrival = arrival;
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

  /** For just before a start, because a blocked event loop delays the alarm. Says whether it did. */
  evictIfOverdue(waiter: W): boolean {
    const { deadline, arrival } = waiter;
    const isOverdue = !!deadline && arrival < this.#firstNewcomer && deadline.rank <= this.#clock.now();
    if (isOverdue) this.#evict(waiter, 'expired');
    return isOverdue;
  }

  /**
   * The owner calls this each time it has started all it can, so a waiter that never had to wait is never evicted.
   * Each newcomer evicts one waiter at most, and so does each call. While it `isTooSoon`, nobody is judged.
   */
  enforce(isOverfull: boolean, overflow: Overflow | undefined, isTooSoon: boolean): void {
    const { first, last } = this;
    const soonest = this.#deadlines.first;
    if (soonest) this.#alarm.set(soonest.rank, soonest.item.context);
    if (isTooSoon) return;
    if (!isOverfull || !first || !last || last.arrival < this.#firstNewcomer) return this.admitNewcomers();
    if (overflow !== 'drop-oldest') return this.#evict(last, 'overflow');
    this.#firstNewcomer++;
    this.#evict(first, 'overflow');
  }

  /** All who wait now may stay, whatever the cap. */
  admitNewcomers(): void {
    this.#firstNewcomer = this.#arrivals;
  }

  #evictAllOverdue(): void {
    const now = this.#clock.now();
    while (this.#deadlines.first && this.#deadlines.first.rank <= now) {
      this.#evict(this.#deadlines.first.item, 'expired');
    }
  }
}
