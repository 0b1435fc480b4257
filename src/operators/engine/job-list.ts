import { Backlog } from '../../support/backlog.js';
import { aFinite, check } from '../../support/checks.js';
import type { Clock } from '../../support/clock.js';
import type { Job } from './job.js';
import type { DropReason } from './options.js';
import type { Plan } from './plan.js';

/** The books of a mapping operator: every value inside it, and how many wait, hold a slot, or are ahead. */
export class JobList<T> {
  oldest: Job<T> | undefined;
  arrivals = 0;
  inside = 0;
  slotsTaken = 0;
  /** Jobs that were launched and have not left. */
  ahead = 0;
  readonly backlog: Backlog<Job<T>>;
  #newest: Job<T> | undefined;
  readonly #plan: Plan<T>;

  constructor(plan: Plan<T>, clock: Clock, evict: (job: Job<T>, reason: DropReason) => void) {
    this.#plan = plan;
    this.backlog = new Backlog(clock, evict);
    this.backlog.dropsOldest = plan.overflow === 'drop-oldest';
    if (plan.overflow !== 'error') this.backlog.maxQueue = plan.maxQueue;
  }

  /** Counts in a value that gets its job later, and returns its index. Waiting bare costs no object per value. */
  countIn(): number {
    this.backlog.size++;
    this.inside++;
    return this.arrivals++;
  }

  /** Makes the job of a value that was counted in. */
  jobFor(value: T, index: number, key?: unknown): Job<T> {
    const prev = this.#newest;
    const job: Job<T> = {
      value,
      key,
      lane: undefined,
      index,
      state: 'queued',
      prev,
      next: undefined,
      attempt: undefined,
      isCancelled: false,
    };
    if (prev) prev.next = job;
    else this.oldest = job;
    return (this.#newest = job);
  }

  /** Counts in a value and makes its job at once. */
  enlist(value: T, key: unknown): Job<T> {
    const { name, priority, maxWait } = this.#plan;
    const rank = priority && check(name, 'the result of priority', priority(value), aFinite);
    const job = this.jobFor(value, this.arrivals++, key);
    const stay = this.backlog.add(job, maxWait);
    this.inside++;
    if (rank) job.priority = rank;
    if (stay) job.stay = stay;
    return job;
  }

  launch(job: Job<T>): void {
    job.state = 'launched';
    this.slotsTaken++;
    this.ahead++;
  }

  start(job: Job<T>): void {
    job.state = 'running';
    this.backlog.remove(job.stay);
  }

  end(job: Job<T>): void {
    job.state = 'ended';
    this.slotsTaken--;
  }

  /** Takes a job off the list and every count, and says whether it was still on them. */
  retire(job: Job<T>): boolean {
    const { state, prev, next } = job;
    if (state === 'gone') return false;
    if (state === 'queued' || state === 'launched') this.backlog.remove(job.stay);
    if (state === 'launched' || state === 'running') this.slotsTaken--;
    if (state !== 'queued') this.ahead--;
    if (prev) prev.next = next;
    else this.oldest = next;
    if (next) next.prev = prev;
    else this.#newest = prev;
    job.prev = job.next = undefined;
    job.state = 'gone';
    job.place?.leave();
    this.inside--;
    return true;
  }
}
