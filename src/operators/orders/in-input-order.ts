import { Deque } from '../../support/deque.js';
import { NO_VALUE } from '../../task/call.js';
import type { Job } from '../engine/job.js';
import type { Order, OrderHost } from '../engine/order.js';

/** The output of a job that must wait for earlier ones. It is the job's note, until all of it has gone out. */
interface Held {
  newest: unknown;
  /** Most tasks have one value, which needs no queue. */
  earlier: Deque<unknown> | undefined;
}

/** Holds back the output of every job but the oldest. */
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
    const held = heldOf(job);
    if (held) hold(held, output);
    else if (job.prev) this.#host.jobs.setNote(job, { newest: output, earlier: undefined } satisfies Held);
    return !!job.note;
  }

  /** One value at a time, since the subscriber may leave or the task emit again on any of them. */
  advance(): void {
    const host = this.#host;
    for (let job = host.jobs.oldest; job?.note; job = host.jobs.oldest) {
      const held = heldOf(job) as Held;
      const { earlier, newest } = held;
      if (earlier?.size) {
        host.emit(earlier.shift());
      } else if (job.state === 'ended') {
        host.finish(job, newest);
      } else if (newest === NO_VALUE) {
        host.jobs.setNote(job, undefined);
      } else {
        held.newest = NO_VALUE;
        host.emit(newest);
      }
    }
  }
}

function heldOf(job: Job<unknown>): Held | undefined {
  return job.note as Held | undefined;
}

function hold(held: Held, output: unknown): void {
  if (output === NO_VALUE) return;
  if (held.newest !== NO_VALUE) {
    held.earlier ??= new Deque();
    held.earlier.push(held.newest);
  }
  held.newest = output;
}
