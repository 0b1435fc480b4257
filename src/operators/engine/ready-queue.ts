import { Deque } from '../../support/deque.js';
import { Place, RankedQueue } from '../../support/ranked-queue.js';
import type { Job } from './job.js';

/** The jobs that only wait for a slot. */
export class ReadyQueue<T> {
  readonly #ranked: RankedQueue<Job<T>> | undefined;
  /** Cheaper for each task, where nothing is ranked and no dropped jobs can pile up. */
  readonly #plain = new Deque<Job<T>>();

  constructor({ needsJobs }: { needsJobs: boolean }) {
    if (needsJobs) this.#ranked = new RankedQueue();
  }

  add(job: Job<T>): void {
    if (this.#ranked) this.#ranked.add((job.place ??= new Place(job)), -(job.priority ?? 0));
    else this.#plain.push(job);
  }

  shift(): Job<T> | undefined {
    while (this.#plain.size > 0) {
      const job = this.#plain.shift();
      if (job.state === 'queued') return job;
    }
    return this.#ranked?.shift();
  }
}
