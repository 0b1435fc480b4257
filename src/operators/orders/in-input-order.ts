import { Deque } from '../../support/deque.js';
import { NO_VALUE } from '../../task/call.js';
import type { Job } from '../engine/job.js';
import type { Order, OrderHost } from '../engine/order.js';

/** The output of a job that must wait for earlier ones. It is the job's note, until all of it has gone out. */
interface Unsent {
  newest: unknown;
  /** Most tasks have one value, which needs no queue. */
  earlier: Deque<unknown> | undefined;
}

/** Keeps back the output of every job but the oldest. */
export class InInputOrder<T> implements Order<T> {
  readonly #host: OrderHost<T>;

  constructor(host: OrderHost<T>) {
    this.#host = host;
  }

  intercept(job: Job<T>, output: unknown): boolean {
    if (job.failure) {
      // All that came after it is cancelled, so that the output is a clean prefix.
      this.#host.drain();
      this.#host.cancelAfter(job);
    }
    const unsent = unsentOf(job);
    if (unsent) keep(unsent, output);
    else if (job.prev) this.#host.jobs.setNote(job, { newest: output, earlier: undefined } satisfies Unsent);
    return !!job.note;
  }

  /** One value at a time, since the subscriber may leave or the task emit again on any of them. */
  advance(): void {
    const host = this.#host;
    for (let job = host.jobs.oldest; job?.note; job = host.jobs.oldest) {
      const unsent = unsentOf(job) as Unsent;
      const { earlier, newest } = unsent;
      if (earlier?.size) {
        host.emit(earlier.shift());
      } else if (job.state === 'ended') {
        host.finish(job, newest);
      } else if (newest === NO_VALUE) {
        host.jobs.setNote(job, undefined);
      } else {
        unsent.newest = NO_VALUE;
        host.emit(newest);
      }
    }
  }
}

function unsentOf(job: Job<unknown>): Unsent | undefined {
  return job.note as Unsent | undefined;
}

function keep(unsent: Unsent, output: unknown): void {
  if (output === NO_VALUE) return;
  if (unsent.newest !== NO_VALUE) {
    unsent.earlier ??= new Deque();
    unsent.earlier.push(unsent.newest);
  }
  unsent.newest = output;
}
