import { leave, RankedQueue } from '../../support/ranked-queue.js';
import type { Gate } from '../../task/call.js';
import { putIn } from './job-list.js';
import type { Job } from './job.js';

/**
 * Keeps a key that the limiter holds back from filling the operator's slots. One of its jobs waits at the limiter with
 * no slot, and the rest wait here behind it.
 */
export class BlockedKeys<T> {
  readonly #lines = new Map<unknown, { front: Job<T>; rest: RankedQueue<Job<T>> }>();
  /** Launched jobs that only wait for a slot. */
  readonly #due = new RankedQueue<Job<T>>();

  get due(): Job<T> | undefined {
    return this.#due.first?.item;
  }

  /** Says whether the job's key is blocked, so that it must leave its slot to others. If it waits here, it has a place. */
  blocks(job: Job<T>, gate: Gate): boolean {
    const { key } = job;
    const line = this.#lines.get(key);
    leave(job.place);
    if (line && line.front !== job) {
      putIn(line.rest, job, job.index);
      return true;
    }
    if (!gate.holdsBack(key, !!job.call)) return false;
    if (!line) this.#lines.set(key, { front: job, rest: new RankedQueue() });
    return true;
  }

  /** The limiter would let the job start, but every slot is taken. */
  awaitSlot(job: Job<T>): void {
    putIn(this.#due, job, job.index);
  }

  /** The job waits no longer. */
  readonly moveUp = (job: Job<T>): void => {
    const line = this.#lines.get(job.key);
    if (line?.front !== job) return;
    const next = line.rest.first?.item;
    if (next) this.awaitSlot((line.front = next));
    else this.#lines.delete(job.key);
  };
}
