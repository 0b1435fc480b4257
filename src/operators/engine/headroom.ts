import type { Job } from './job.js';

/**
 * Applies `maxAhead`: how many jobs may be launched and not yet gone. A job that jumps the queue by its priority cannot be
 * emitted before all older ones, so it keeps its room long after its work has ended. Part of the room is therefore kept
 * for jobs in input order: half of it, and at least one place for each slot.
 *
 * Take `maxAhead` 4 and 2 slots, tasks of 10 ms, and the values a b c d, with the urgent X Y Z behind them:
 *
 * ```text
 *  0  X and Y jump, and run.             room: X Y
 * 10  Z may not jump: a and b run.       room: X Y a b
 * 20  a and b go out. c and d run.       room: X Y c d
 * 30  c, d, X and Y go out. Z runs.      room: Z
 * ```
 *
 * Had Z jumped too, a to d would have had one place between them, and one slot would have idled for 30 ms.
 */
export class Headroom<T> {
  #ahead = 0;
  /** Those of them that were launched before an older job. */
  readonly #jumpers = new Set<Job<T>>();
  /** No job up to this one is queued. */
  #lastPassed: Job<T> | undefined;

  isUsedUp(maxAhead: number): boolean {
    return this.#ahead >= maxAhead;
  }

  /** Lets the `urgent` job jump the queue if there is room, and otherwise gives the oldest queued job. */
  admit(urgent: Job<T>, first: Job<T> | undefined, maxAhead: number, slots: number): Job<T> {
    let oldest = this.#lastPassed?.next ?? first;
    while (oldest && oldest.state !== 'queued') {
      this.#lastPassed = oldest;
      oldest = oldest.next;
    }
    const reserve = Math.max(slots < Infinity ? slots : 1, Math.floor(maxAhead / 2));
    if (oldest && (urgent === oldest || this.#jumpers.size + reserve >= maxAhead)) return oldest;
    this.#jumpers.add(urgent);
    return urgent;
  }

  onLaunch(): void {
    this.#ahead++;
  }

  /** The job is still among its neighbours. */
  onGone(job: Job<T>): void {
    this.#ahead--;
    if (this.#jumpers.size > 0) this.#jumpers.delete(job);
    if (job === this.#lastPassed) this.#lastPassed = job.prev;
  }
}
