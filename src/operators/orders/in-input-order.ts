import { Deque } from '../../support/deque.js';
import { NO_VALUE } from '../../task/call.js';
import type { Engine } from '../engine/engine.js';
import { ENDED, type Job } from '../engine/job.js';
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
    if (!job.prev && !job.isHeld) return false;
    job.isHeld = true;
    if (value === NO_VALUE) return true;
    // Most tasks have one value, which needs no queue.
    if (job.lastHeld !== NO_VALUE) (job.held ??= new Deque()).push(job.lastHeld);
    job.lastHeld = value;
    return true;
  }

  advance(): void {
    const engine = this.#engine;
    for (let job; (job = engine.jobs.first)?.isHeld;) {
      const { held, lastHeld } = job;
      if (held?.size) {
        engine.emit(held.shift());
      } else if (job.state === ENDED) {
        engine.finish(job, lastHeld);
      } else {
        job.lastHeld = NO_VALUE;
        if (lastHeld === NO_VALUE) job.isHeld = false;
        else engine.emit(lastHeld);
      }
    }
  }
}
