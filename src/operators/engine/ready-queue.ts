import { leave, RankedQueue } from '../../support/ranked-queue.js';
import type { Job } from './job.js';

/** The jobs that only wait for a slot, by priority and then in turn. */
export class ReadyQueue<T> {
  /** A job that is ready alone, as most are, spares the heap. That would be a third of the cost of `latestOnly`. */
  #lone: Job<T> | undefined;
  readonly #ranked = new RankedQueue<Job<T>>();

  get first(): Job<T> | undefined {
    return this.#lone ?? this.#ranked.first?.item;
  }

  /** A job that is here already keeps its turn. */
  add(job: Job<T>): void {
    if (job === this.#lone || job.place?.queue === this.#ranked) return;
    leave(job.place);
    if (this.#lone) this.#rank(this.#lone);
    if (this.#ranked.first) this.#rank(job);
    else this.#lone = job;
  }

  /** Also takes the job out of any queue that its order has put it in. */
  remove(job: Job<T>): void {
    if (job === this.#lone) this.#lone = undefined;
    leave(job.place);
  }

  #rank(job: Job<T>): void {
    this.#lone = undefined;
    // Not a negation, since -0 is a float and costs an allocation.
    job.place = this.#ranked.add(job, 0 - job.priority);
  }
}
