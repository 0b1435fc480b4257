import { Observable, type ObservableInput, type OperatorFunction, type Subscriber } from 'rxjs';
import { SHARE } from '../../support/brands.js';
import type { Clock } from '../../support/clock.js';
import { QueueOverflowError } from '../../support/errors/queue-overflow-error.js';
import { clockOf } from '../../support/scheduler-clock.js';
import type { Applicant } from '../../task/gate.js';
import { cancel, NO_VALUE, Runner, type Owner } from '../../task/runner.js';
import type { Task } from '../../task/task.js';
import { JobList } from './job-list.js';
import type { Job } from './job.js';
import type { DropReason } from './options.js';
import type { Order } from './order.js';
import type { Plan } from './plan.js';
import { Stage } from './stage.js';

type OrderFactory<T> = (engine: Engine<T>) => Order<T>;

/** An operator that runs a task for each value, in the given order. */
export function mapping<T, R>(plan: Plan<T>, createOrder: OrderFactory<T>): OperatorFunction<T, R> {
  return source => new Observable<R>(subscriber => new Engine(subscriber, plan, createOrder).connect(source));
}

/** Takes each job from the backlog, through a slot and the runner, to the subscriber or to `onDrop`. */
export class Engine<T> extends Stage<T> implements Owner<Job<T>>, Applicant<Job<T>> {
  readonly clock: Clock;
  readonly jobs: JobList<T>;
  #overflowed = -1;
  readonly #order: Order<T>;
  readonly #runner: Runner<Job<T>>;
  readonly #tellValve: ((count: number) => void) | undefined;

  constructor(
    subscriber: Subscriber<unknown>,
    readonly plan: Plan<T>,
    createOrder: OrderFactory<T>,
  ) {
    super(subscriber, plan);
    this.clock = clockOf(plan.scheduler);
    this.jobs = new JobList(plan, this.clock, (job, reason) => this.drop(job, reason));
    this.#runner = new Runner(this.clock, plan, this);
    this.#tellValve = plan.valve?.[SHARE]();
    this.#order = createOrder(this);
  }

  protected accept(value: T): boolean {
    const { jobs, plan } = this;
    this.#order.accept(value);
    return jobs.slotsTaken < plan.concurrency || plan.needsJobs || jobs.backlog.size > plan.maxQueue;
  }

  protected advance(hasSourceEnded: boolean): boolean {
    const { jobs, plan } = this;
    const order = this.#order;
    order.advance?.(hasSourceEnded);
    for (let job; jobs.slotsTaken < plan.concurrency && jobs.ahead < plan.maxAhead && (job = order.pick());) {
      jobs.launch(job);
      this.apply(job);
    }
    if (plan.needsJobs) jobs.backlog.enforce();
    if (jobs.backlog.size > plan.maxQueue && plan.overflow === 'error') this.#overflow();
    return jobs.inside > 0;
  }

  protected clear(): void {
    this.cancelJobs();
    this.#order.clear?.();
  }

  protected override afterEvent(): void {
    this.#tellValve?.(this.#order.isStalled?.() ? 0 : this.jobs.inside);
  }

  apply(job: Job<T>): void {
    const { gate, weight } = this.plan;
    if (!gate) return this.admit(job);
    if (!job.pass) {
      const terms = { key: job.key, priority: job.priority, weight: weight?.(job.value) };
      // The callback may have dropped this very job.
      if (job.isCancelled) return;
      job.pass = gate.issue(job, this, terms);
    }
    job.pass.enqueue();
  }

  admit(job: Job<T>): void {
    if (job.stay && job.state === 'launched' && this.jobs.backlog.isOverdue(job.stay)) return this.drop(job, 'expired');
    this.#stopWaiting(job);
    this.#runner.begin(job);
  }

  /** Fails a job that waits, without an attempt. */
  refuse(job: Job<T>, error: unknown): void {
    if (job.state === 'queued') this.jobs.launch(job);
    this.#stopWaiting(job);
    this.onError(job, error);
  }

  work(job: Job<T>, task: Task): ObservableInput<unknown> {
    const { project } = this.plan;
    if (this.#order.extrasFor) Object.assign(task, this.#order.extrasFor(job));
    return job.recover ? job.recover() : project(job.value, job.index, task);
  }

  onValue(job: Job<T>, value: unknown): void {
    const output = this.#present(job, value);
    if (!this.#order.holds?.(job, output)) this.emit(output);
  }

  onDone(job: Job<T>, lastValue: unknown): void {
    this.#end(job, this.#present(job, lastValue));
  }

  onError(job: Job<T>, error: unknown): void {
    const { recover, settled } = this.plan;
    if (recover && !job.recover) {
      job.recover = () => recover(error, job.value);
      job.pass = undefined;
      // One attempt, with no permit and no timeout.
      new Runner(this.clock, {}, this).begin(job);
    } else if (settled) {
      this.#end(job, { status: 'rejected', reason: error, input: job.value });
    } else {
      job.failure = { error };
      this.#end(job, NO_VALUE);
    }
  }

  /** The job is off the books before its last value goes out, so a subscriber who leaves on it cancels nothing. */
  finish(job: Job<T>, lastOutput: unknown): void {
    if (!this.jobs.retire(job)) return;
    if (lastOutput !== NO_VALUE) this.emit(lastOutput);
    if (job.failure && !this.fail(job.failure.error)) this.reportDrop(job.value, 'cancelled');
    this.#order.onGone?.(job, true);
  }

  drop(job: Job<T>, reason: DropReason): void {
    if (!this.jobs.retire(job)) return;
    this.enter();
    cancel(job);
    this.reportDrop(job.value, job.index === this.#overflowed ? 'overflow' : reason);
    this.#order.onGone?.(job, false);
    this.leave();
  }

  cancelJobs(): void {
    while (this.jobs.oldest) this.drop(this.jobs.oldest, 'cancelled');
  }

  #stopWaiting(job: Job<T>): void {
    if (job.state !== 'launched') return;
    this.jobs.start(job);
    this.#order.onStart?.(job);
  }

  #present(job: Job<T>, value: unknown): unknown {
    return this.plan.settled && value !== NO_VALUE ? { status: 'fulfilled', value, input: job.value } : value;
  }

  #end(job: Job<T>, lastOutput: unknown): void {
    this.enter();
    this.jobs.end(job);
    if (job.failure) this.#order.onFailure?.(job);
    if (!this.#order.holds?.(job, lastOutput)) this.finish(job, lastOutput);
    this.leave();
  }

  #overflow(): void {
    this.#overflowed = this.jobs.arrivals - 1;
    this.fail(new QueueOverflowError(this.plan.name, this.plan.maxQueue));
  }
}
