import { endStay } from '../../support/backlog.js';
import { Deque } from '../../support/deque.js';
import { ENDED, GONE, LAUNCHED, QUEUED, RUNNING, type Job, type JobState } from './job.js';
import { ReadyQueue } from './ready-queue.js';

/** The books of a mapping operator: every value inside it, and how many wait, hold a slot, or are ahead. */
export class JobList<T> {
  oldest: Job<T> | undefined;
  arrivals = 0;
  inside = 0;
  /** Values that have not started, whether they wait here or at the limiter. */
  waiting = 0;
  slotsTaken = 0;
  /** Jobs that were launched and are not gone. */
  ahead = 0;
  /** Values that wait with no job of their own. Either all wait here, or none. */
  readonly bare = new Deque<T>();
  readonly ready = new ReadyQueue<T>();
  #newest: Job<T> | undefined;

  /** Returns the index of the value. */
  countIn(): number {
    this.inside++;
    this.waiting++;
    return this.arrivals++;
  }

  /** Makes the job of a value that was counted in. */
  jobFor(value: T, index: number, key?: unknown, priority = 0): Job<T> {
    return this.#link({
      value,
      index,
      key,
      priority,
      state: QUEUED,
      prev: undefined,
      next: undefined,
      place: undefined,
      lane: undefined,
      attempt: undefined,
      isCancelled: false,
      fulfil: undefined,
      reject: undefined,
    });
  }

  /** Whether a bare value waits, and this job is the oldest, never failed, and has no output held in or behind it. */
  canHandOver(job: Job<T>): boolean {
    return this.bare.size > 0 && !job.prev && !job.held && !job.next?.held && !job.retries;
  }

  /** The oldest job is gone, and the first bare value runs in its slot and its record. */
  handOver(job: Job<T>): void {
    const { next } = job;
    if (next) {
      this.oldest = next;
      next.prev = job.next = undefined;
      this.#link(job);
    }
    this.inside--;
    this.waiting--;
    job.index = this.arrivals - this.bare.size;
    job.value = this.bare.shift();
  }

  /** Makes the job of the first bare value. */
  takeBare(): Job<T> | undefined {
    const { size } = this.bare;
    return size > 0 ? this.jobFor(this.bare.shift(), this.arrivals - size) : undefined;
  }

  /** The job for a free slot. */
  pick(maxAhead: number): Job<T> | undefined {
    // The last room is kept for the oldest job: if more urgent ones filled it, nothing could ever be emitted.
    if (this.ahead + 1 === maxAhead && this.oldest?.state === QUEUED) return this.oldest;
    return this.takeBare() ?? this.ready.first;
  }

  /** Moves a job forwards to a state, and says whether it was not yet there. */
  move(job: Job<T>, to: JobState): boolean {
    const { state } = job;
    if (state >= to) return false;
    job.state = to;
    this.ready.remove(job);
    if (state < LAUNCHED) {
      this.slotsTaken++;
      this.ahead++;
    }
    if (state < RUNNING && to >= RUNNING) {
      this.waiting--;
      endStay(job);
    }
    if (state < ENDED && to >= ENDED) this.slotsTaken--;
    if (to === GONE) {
      this.ahead--;
      this.inside--;
      this.#unlink(job);
    }
    return true;
  }

  #link(job: Job<T>): Job<T> {
    const prev = (job.prev = this.#newest);
    if (prev) prev.next = job;
    else this.oldest = job;
    return (this.#newest = job);
  }

  #unlink(job: Job<T>): void {
    const { prev, next } = job;
    if (prev) prev.next = next;
    else this.oldest = next;
    if (next) next.prev = prev;
    else this.#newest = prev;
    job.prev = job.next = undefined;
  }
}
