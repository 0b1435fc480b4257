import type { Cancel, Clock } from './clock.js';

export const DEFAULT_MAX_QUEUE = 2_000_000;

export type Overflow = 'error' | 'drop-newest' | 'drop-oldest';

/** The record of a waiter that the backlog may have to evict. */
export interface Stay<W> {
  readonly waiter: W;
  order?: number;
  deadline?: number;
  cancelTimer?: Cancel;
}

/**
 * Holds waiters to a cap and to their deadlines. The owner decides in which order they start, and calls
 * `enforce` once it has started all it can, so that a waiter which never had to wait is never evicted.
 */
export class Backlog<W> {
  size = 0;
  maxQueue = Infinity;
  dropsOldest = false;
  /** Stays are numbered in order of arrival. Those from `#judged` on have yet to meet `enforce`. */
  #arrivals = 0;
  #judged = 0;
  #oldest = 0;
  readonly #stays = new Map<number | undefined, Stay<W>>();
  readonly #clock: Clock;
  readonly #evict: (waiter: W, reason: 'overflow' | 'expired') => void;

  /** `evict` must lead to `remove`. */
  constructor(clock: Clock, evict: (waiter: W, reason: 'overflow' | 'expired') => void) {
    this.#clock = clock;
    this.#evict = evict;
  }

  add(waiter: W, maxWait = Infinity): Stay<W> | undefined {
    if (++this.size <= this.maxQueue && !this.dropsOldest && maxWait === Infinity) return undefined;
    const deadline = this.#clock.now() + maxWait;
    return this.track({
      waiter,
      deadline,
      cancelTimer: this.#clock.after(maxWait, () => this.#evict(waiter, 'expired')),
    });
  }

  /** Numbers a stay as the newest. On turning `dropsOldest` on, call it for each waiter, oldest first. */
  track(stay: Stay<W>): Stay<W> {
    this.#stays.delete(stay.order);
    this.#stays.set((stay.order = this.#arrivals++), stay);
    return stay;
  }

  remove(stay: Stay<W> | undefined): void {
    this.size--;
    if (!stay) return;
    stay.cancelTimer?.();
    this.#stays.delete(stay.order);
  }

  /** Asked before a start, because a blocked event loop delays the timer. */
  isOverdue(stay: Stay<W> | undefined): boolean {
    return !!stay && (stay.order as number) < this.#judged && (stay.deadline as number) <= this.#clock.now();
  }

  /** Does nothing while there are no more newcomers than `patience`. */
  enforce(patience = 0): void {
    const first = this.#judged;
    if (this.#arrivals - first <= patience) return;
    for (let newest = (this.#judged = this.#arrivals); newest-- > first && this.size > this.maxQueue;) {
      while (this.dropsOldest && !this.#stays.has(this.#oldest)) this.#oldest++;
      const victim = this.#stays.get(this.dropsOldest ? this.#oldest : newest);
      if (victim) this.#evict(victim.waiter, 'overflow');
    }
  }
}
