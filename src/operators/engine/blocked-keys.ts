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
  /** The jobs in the limiter's queue, with a slot or without. */
  readonly #sent = new Set<Job<T>>();
  readonly #gate: Gate;
  readonly #concurrency: number;

  constructor(gate: Gate, concurrency: number) {
    this.#gate = gate;
    this.#concurrency = concurrency;
  }

  /** Of a crowded limiter's queue, the operator takes no more than its concurrency leads one to expect. */
  get isFull(): boolean {
    return this.#sent.size >= this.#concurrency && this.#gate.isCrowded;
  }

  get due(): Job<T> | undefined {
    return this.#due.first?.item;
  }

  /** Says whether the job's key is blocked, so that it must leave its slot to others. If it waits here, it has a place. */
  blocks(job: Job<T>): boolean {
    const { key } = job;
    const line = this.#lines.get(key);
    leave(job.place);
    if (line && line.front !== job) {
      putIn(line.rest, job, job.index);
      return true;
    }
    if (!this.#gate.holdsBack(key, !!job.call)) return false;
    if (!line) this.#lines.set(key, { front: job, rest: new RankedQueue() });
    return true;
  }

  noteSent(job: Job<T>): void {
    this.#sent.add(job);
  }

  /** The limiter would let the job start, but every slot is taken. */
  awaitSlot(job: Job<T>): void {
    this.#sent.delete(job);
    putIn(this.#due, job, job.index);
  }

  /** The job waits no longer. */
  readonly moveUp = (job: Job<T>): void => {
    this.#sent.delete(job);
    const line = this.#lines.get(job.key);
    if (line?.front !== job) return;
    const next = line.rest.first?.item;
    if (next) this.awaitSlot((line.front = next));
    else this.#lines.delete(job.key);
  };
}
