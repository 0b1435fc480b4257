import type { Job } from './job.js';

/**
 * Applies `maxAhead`: how many jobs may be launched and not yet gone. Urgent jobs that jump the queue cannot be emitted
 * until it catches up, so part of that room is kept for jobs in input order. Else slots would idle while those ran one by one.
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
