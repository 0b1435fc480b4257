import type { Cancel, Clock } from './clock.js';
import { leave, RankedQueue, type Place } from './ranked-queue.js';

export const DEFAULT_MAX_QUEUE = 2_000_000;

export type Overflow = 'error' | 'drop-newest' | 'drop-oldest';

/** The backlog's notes on a waiter. They live on the owner's own record. */
export interface Waiter {
  stay?: Place<unknown>;
  deadline?: number;
  cancelExpiry?: Cancel;
}

/** Waiters in order of arrival, held to a cap and to their deadlines. The owner decides in which order they start. */
export class Backlog<W extends Waiter> extends RankedQueue<W> {
  /** Waiters of this order and later have yet to meet `enforce`. */
  #newcomers = 0;
  readonly #clock: Clock;
  readonly #evict: (waiter: W, reason: 'overflow' | 'expired') => void;

  /** `evict` must lead to `endStay`. */
  constructor(clock: Clock, evict: (waiter: W, reason: 'overflow' | 'expired') => void) {
    super();
    this.#clock = clock;
    this.#evict = evict;
  }

  /** Every waiter, oldest first. They arrive in order, so the heap is a plain list. */
  *[Symbol.iterator](): Generator<W> {
    for (let stay = this.first; stay; stay = stay.first) yield stay.item;
  }

  enlist(waiter: W, maxWait = Infinity): void {
    waiter.stay = this.add(waiter);
    if (maxWait === Infinity) return;
    waiter.deadline = this.#clock.now() + maxWait;
    waiter.cancelExpiry = this.#clock.after(maxWait, () => this.#evict(waiter, 'expired'));
  }

  /** Asked before a start, because a blocked event loop delays the timer. Says whether the waiter was evicted. */
  expires(waiter: W): boolean {
    const { stay, deadline } = waiter;
    const isOverdue =
      deadline !== undefined && !!stay?.queue && stay.order < this.#newcomers && deadline <= this.#clock.now();
    if (isOverdue) this.#evict(waiter, 'expired');
    return isOverdue;
  }

  /**
   * The owner calls this each time it has started all it can, so a waiter that never had to wait is never evicted.
   * Each newcomer evicts one waiter at most, and so does each call. Nobody is judged while there are no more
   * newcomers than `patience`.
   */
  enforce(isOverfull: boolean, overflow: Overflow | undefined, patience = 0): void {
    if (this.order - this.#newcomers <= patience) return;
    const dropsOldest = overflow === 'drop-oldest';
    if (isOverfull && this.first && this.last.order >= this.#newcomers) {
      if (dropsOldest) this.#newcomers++;
      this.#evict((dropsOldest ? this.first : (this.last as Place<W>)).item, 'overflow');
    } else {
      this.acceptAll();
    }
  }

  /** Those who wait now are newcomers no longer. */
  acceptAll(): void {
    this.#newcomers = this.order;
  }
}

export function endStay({ stay, cancelExpiry }: Waiter): void {
  leave(stay);
  cancelExpiry?.();
}
