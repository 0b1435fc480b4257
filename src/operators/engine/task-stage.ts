import type { ObservableInput, Subscriber } from 'rxjs';
import { Backlog, DEFAULT_MAX_QUEUE } from '../../support/backlog.js';
import { ADJUST } from '../../support/brands.js';
import { aFinite, anAmount, check } from '../../support/checks.js';
import { QueueOverflowError } from '../../support/errors/queue-overflow-error.js';
import { Place, RankedQueue } from '../../support/ranked-queue.js';
import { clockOf } from '../../support/scheduler-clock.js';
import { NO_VALUE, type RunPolicy } from '../../task/run.js';
import type { Task } from '../../task/task.js';
import { Job } from './job.js';
import type { DropReason } from './options.js';
import type { Plan } from './plan.js';
import { Stage } from './stage.js';

/** A stage that runs a task for each value. An operator says which job is ready when; this does the rest. */
export abstract class TaskStage<T> extends Stage<T> {
  readonly policy: RunPolicy;
  /** Whether an option has to reach values while they wait, so that each needs a job from its arrival. */
  readonly tracksWaiting: boolean;
  /** The ends of the list of all jobs, in the order they were made. */
  protected oldest: Job<T> | undefined;
  protected newest: Job<T> | undefined;
  protected readonly ready = new RankedQueue<Job<T>>();
  protected slotsTaken = 0;
  #arrivals = 0;
  #inside = 0;
  #toldValve = 0;
  #overflowed = -1;
  readonly #concurrency: number;
  readonly #errorsAbove: number = Infinity;
  readonly #backlog: Backlog<Job<T>>;

  constructor(
    subscriber: Subscriber<unknown>,
    readonly plan: Plan<T>,
  ) {
    super(subscriber, plan);
    const { gate, timeout, retry, maxQueue = DEFAULT_MAX_QUEUE, overflow = 'error', concurrency = Infinity } = plan;
    const clock = clockOf(plan.scheduler);
    this.policy = { clock, gate, timeout, retry, takesTask: plan.project.length > 2 };
    this.tracksWaiting = overflow !== 'error' || plan.maxWait !== undefined || !!plan.priority;
    this.#concurrency = concurrency;
    this.#backlog = new Backlog(
      clock,
      (job, reason) => this.drop(job, reason),
      () => this.step(),
    );
    this.#backlog.dropsOldest = overflow === 'drop-oldest';
    if (overflow === 'error') this.#errorsAbove = maxQueue;
    else this.#backlog.maxQueue = maxQueue;
  }

  /** The job is over, and whatever waited for it may go ahead. */
  protected onGone?(job: Job<T>): void;

  /** Counts in a value that gets its job later, and returns its index. */
  countIn(): number {
    this.#backlog.size++;
    this.#inside++;
    return this.#arrivals++;
  }

  /** Makes the job of a value that was counted in. */
  jobFor(value: T, index: number, key: unknown): Job<T> {
    const job = new Job(this, value, index);
    job.key = key;
    job.prev = this.newest;
    if (this.newest) this.newest.next = job;
    else this.oldest = job;
    return (this.newest = job);
  }

  /** Counts in a value and makes its job at once. */
  enlist(value: T, key: unknown): Job<T> {
    const { name, priority, maxWait } = this.plan;
    const rank = priority ? check(name, 'the result of priority', priority(value), aFinite) : 0;
    const job = this.jobFor(value, this.#arrivals++, key);
    this.#inside++;
    job.priority = rank;
    job.stay = this.#backlog.add(job, maxWait);
    return job;
  }

  /** Cancels a value that was counted in and has no job. */
  discard(value: T, index: number): void {
    this.#backlog.size--;
    this.#inside--;
    this.reportDrop(value, this.#reasonForCancelling(index));
  }

  perform(job: Job<T>, task: Task): ObservableInput<unknown> {
    const { project } = this.plan;
    return project(job.value, job.index, task);
  }

  onStart(job: Job<T>): void {
    if (this.#backlog.isOverdue(job.stay)) this.drop(job, 'expired');
    else this.stopWaiting(job);
  }

  stopWaiting(job: Job<T>): void {
    job.state = 'running';
    this.#backlog.remove(job.stay);
  }

  onValue(_job: Job<T>, value: unknown): void {
    this.emit(value);
  }

  onDone(job: Job<T>, lastValue: unknown): void {
    this.enter();
    this.retire(job);
    if (lastValue !== NO_VALUE) this.onValue(job, lastValue);
    this.onGone?.(job);
    this.leave();
  }

  onError(job: Job<T>, error: unknown): void {
    this.retire(job);
    this.fail(error);
  }

  protected makeReady(job: Job<T>): void {
    this.ready.add((job.place ??= new Place(job)), -job.priority);
  }

  /** The job that gets a free slot. */
  protected pick(): Job<T> | undefined {
    return this.ready.shift();
  }

  protected advance(): void {
    for (let job; this.slotsTaken < this.#concurrency && !this.closed && (job = this.pick());) this.#launch(job);
    this.#backlog.enforce();
    if (this.#backlog.size > this.#errorsAbove) {
      this.#overflowed = this.#arrivals - 1;
      this.fail(new QueueOverflowError(this.plan.name, this.#errorsAbove));
    }
  }

  protected takeSlot(job: Job<T>): void {
    job.state = 'launched';
    this.slotsTaken++;
  }

  protected drop(job: Job<T>, reason: DropReason): void {
    if (job.state === 'gone') return;
    this.enter();
    this.retire(job);
    job.cancel();
    this.reportDrop(job.value, reason);
    this.onGone?.(job);
    this.leave();
  }

  /** Takes a job off every list and count. */
  protected retire(job: Job<T>): void {
    const { state, prev, next } = job;
    if (state === 'queued' || state === 'launched') this.#backlog.remove(job.stay);
    if (state === 'launched' || state === 'running') this.slotsTaken--;
    if (prev) prev.next = next;
    else this.oldest = next;
    if (next) next.prev = prev;
    else this.newest = prev;
    job.prev = job.next = undefined;
    job.state = 'gone';
    job.place?.leave();
    this.#inside--;
  }

  protected isEmpty(): boolean {
    return this.#inside === 0;
  }

  protected clear(): void {
    for (let job; (job = this.oldest);) this.drop(job, this.#reasonForCancelling(job.index));
  }

  /** The gate is locked, or the slot of one cancelled job would start the next. */
  protected override close(): void {
    const { gate } = this.plan;
    gate?.lock();
    try {
      super.close();
    } finally {
      gate?.unlock();
    }
  }

  /** Whether the stage can make room without more input. If not, holding the source back would be a deadlock. */
  protected canProgress(): boolean {
    return true;
  }

  protected override afterEvent(): void {
    const { valve } = this.plan;
    if (!valve) return;
    const change = (this.canProgress() ? this.#inside : 0) - this.#toldValve;
    this.#toldValve += change;
    valve[ADJUST](change);
  }

  #launch(job: Job<T>): void {
    const { gate, weight } = this.plan;
    this.takeSlot(job);
    if (!gate) return job.admit();
    let cost;
    try {
      cost = weight ? check(this.plan.name, 'weight', weight(job.value), anAmount) : 1;
    } catch (error) {
      return job.refuse(error);
    }
    job.start({ key: job.key, priority: job.priority, weight: cost });
  }

  #reasonForCancelling(index: number): DropReason {
    return index === this.#overflowed ? 'overflow' : 'cancelled';
  }
}
