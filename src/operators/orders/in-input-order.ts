import { Deque } from '../../support/deque.js';
import { NO_VALUE } from '../../task/runner.js';
import { ENDED, type Job } from '../engine/job.js';
import type { Engine } from '../engine/mapping.js';
import type { Order } from '../engine/order.js';

/** Holds back the output of every job but the oldest. */
export class InInputOrder<T> implements Order<T> {
  readonly #engine: Engine<T>;

  constructor(engine: Engine<T>) {
    this.#engine = engine;
  }

  holds(job: Job<T>, value: unknown): boolean {
    if (job.failure) {
      // All that came after it is cancelled, so that the output is a clean prefix.
      this.#engine.drain();
      this.#engine.cancelAfter(job);
    }
    if (!job.prev && !job.held?.size) return false;
    job.held ??= new Deque();
    if (value !== NO_VALUE) job.held.push(value);
    return true;
  }

  advance(): void {
    const engine = this.#engine;
    for (let job; (job = engine.jobs.oldest)?.held;) {
      const { held, state } = job;
      if (state === ENDED && held.size <= 1) engine.finish(job, held.size > 0 ? held.shift() : NO_VALUE);
      else if (held.size > 0) engine.emit(held.shift());
      else return;
    }
  }
}
