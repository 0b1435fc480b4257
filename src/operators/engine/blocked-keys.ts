import { RankedQueue } from '../../support/ranked-queue.js';
import type { Gate } from '../../task/call.js';
import { rankOf, type JobList } from './job-list.js';
import type { Job } from './job.js';

/**
 * Keeps a key that the limiter holds back from filling the operator's slots. One of its jobs, the front, waits at the
 * limiter with no slot, and the rest wait here behind it.
 */
export class BlockedKeys<T> {
  readonly #lines = new Map<unknown, { front: Job<T>; rest: RankedQueue<Job<T>> }>();
  /** Launched jobs that only wait for a slot. */
  readonly #due = new RankedQueue<Job<T>>();
  /** The jobs in the limiter's queue, with a slot or without. */
  readonly #sent = new Set<Job<T>>();
  readonly #jobs: JobList<T>;
  readonly #gate: Gate;
  readonly #concurrency: number;

  constructor(jobs: JobList<T>, gate: Gate, concurrency: number) {
    this.#jobs = jobs;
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

  /** Decides where a job that was just launched waits, and gives it a slot only if its key is free. */
  seat(job: Job<T>): 'here' | 'at the limiter' {
    const line = this.#lines.get(job.key);
    if (line && line.front !== job) {
      this.#jobs.putIn(line.rest, job, rankOf(job), job.index);
      return 'here';
    }
    if (!this.#gate.holdsBack(job.key, !!job.call)) this.#jobs.takeSlot(job);
    else if (!line) this.#lines.set(job.key, { front: job, rest: new RankedQueue() });
    this.#sent.add(job);
    return 'at the limiter';
  }

  /** The limiter would let the job start, but every slot is taken. */
  awaitSlot(job: Job<T>): void {
    this.#sent.delete(job);
    this.#jobs.putIn(this.#due, job, rankOf(job), job.index);
  }

  /** The job waits no longer. */
  moveUp(job: Job<T>): void {
    this.#sent.delete(job);
    const line = this.#lines.get(job.key);
    if (line?.front !== job) return;
    const next = line.rest.first?.item;
    if (!next) return void this.#lines.delete(job.key);
    line.front = next;
    this.awaitSlot(next);
  }
}
