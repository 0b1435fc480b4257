import { Alarm } from './alarm.js';
import type { Clock } from './clock.js';
import { Place, RankedQueue } from './ranked-queue.js';

export const DEFAULT_MAX_QUEUE = 2_000_000;

export type Overflow = 'error' | 'drop-newest' | 'drop-oldest';

/** The record of a waiter that the backlog may have to evict. */
export interface Stay<W> {
  waiter: W | undefined;
  round: number;
  arrival?: Place<W>;
  deadline?: Place<W>;
}

/**
 * Holds waiters to a cap and to their deadlines. The owner decides in which order they start, and calls
 * `enforce` once it has started all it can, so that a waiter which never had to wait is never evicted.
 */
export class Backlog<W> {
  size = 0;
  maxQueue = Infinity;
  dropsOldest = false;
  #round = 0;
  readonly #byArrival = new RankedQueue<W>();
  readonly #byDeadline = new RankedQueue<W>();
  readonly #overCap: Stay<W>[] = [];
  readonly #clock: Clock;
  readonly #alarm: Alarm;
  readonly #evict: (waiter: W, reason: 'overflow' | 'expired') => void;

  /** `evict` must lead to `remove`, and `wake` to `enforce`. */
  constructor(clock: Clock, evict: (waiter: W, reason: 'overflow' | 'expired') => void, wake: () => void) {
    this.#clock = clock;
    this.#evict = evict;
    this.#alarm = new Alarm(clock, wake);
  }

  add(waiter: W, maxWait = Infinity): Stay<W> | undefined {
    const overCap = ++this.size > this.maxQueue;
    if (!overCap && !this.dropsOldest && maxWait === Infinity) return undefined;
    const stay: Stay<W> = { waiter, round: this.#round };
    if (overCap) this.#overCap.push(stay);
    if (maxWait < Infinity) stay.deadline = this.#byDeadline.add(new Place(waiter), this.#clock.now() + maxWait);
    return this.trackArrival(waiter, stay);
  }

  /** After a change of `dropsOldest`, call this for each waiter, oldest first. */
  trackArrival(waiter: W, stay: Stay<W> = { waiter, round: this.#round }): Stay<W> {
    stay.arrival?.leave();
    if (this.dropsOldest) stay.arrival = this.#byArrival.add(new Place(waiter));
    return stay;
  }

  remove(stay: Stay<W> | undefined): void {
    this.size--;
    if (!stay) return;
    stay.waiter = undefined;
    stay.arrival?.leave();
    stay.deadline?.leave();
    if (!this.#byDeadline.first) this.#alarm.set(Infinity);
  }

  /** Asked before a start, because a blocked event loop delays the alarm. */
  isOverdue(stay: Stay<W> | undefined): boolean {
    return !!stay?.deadline && stay.round < this.#round && stay.deadline.rank <= this.#clock.now();
  }

  /** `undecided` arrivals over the cap are left for a later call. */
  enforce(undecided = 0): void {
    if (this.#byDeadline.first) this.#expire();
    while (this.#overCap.length > undecided) {
      const newest = this.#overCap.pop()?.waiter;
      const victim = this.#byArrival.first?.item ?? newest;
      if (victim && this.size > this.maxQueue) this.#evict(victim, 'overflow');
    }
  }

  #expire(): void {
    this.#round++;
    const now = this.#clock.now();
    for (let waiter; (waiter = this.#byDeadline.shift(now));) this.#evict(waiter, 'expired');
    this.#alarm.set(this.#byDeadline.first?.rank ?? Infinity);
  }
}
