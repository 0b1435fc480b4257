import { Deque } from '../../support/deque.js';
import { NO_VALUE } from '../../task/runner.js';
import type { Job } from '../engine/job.js';
import { AsTheyCome } from './as-they-come.js';

/** Holds back the output of every job but the oldest. */
export class InInputOrder<T> extends AsTheyCome<T> {
  override pick(): Job<T> | undefined {
    const { jobs, plan } = this.engine;
    const { oldest } = jobs;
    if (!plan.priority || oldest?.state !== 'queued' || jobs.ahead + 1 < plan.maxAhead) return super.pick();
    // The last room is kept for the oldest job: if more urgent ones filled it, nothing could ever be emitted.
    oldest.place?.leave();
    return oldest;
  }

  holds(job: Job<T>, value: unknown): boolean {
    if (!job.prev && !job.held?.size) return false;
    job.held ??= new Deque();
    if (value !== NO_VALUE) job.held.push(value);
    return true;
  }

  advance(): void {
    const { engine } = this;
    for (let job = engine.jobs.oldest; job?.held; job = engine.jobs.oldest) {
      const { held, state } = job;
      if (state === 'ended' && held.size <= 1) engine.finish(job, held.size > 0 ? held.shift() : NO_VALUE);
      else if (held.size > 0) engine.emit(held.shift());
      else return;
    }
  }

  /** Cancels all that came after the failed job, so that the output is a clean prefix. */
  onFailure(job: Job<T>): void {
    this.engine.drain();
    while (job.next) this.engine.drop(job.next, 'cancelled');
    this.clear();
  }
}
