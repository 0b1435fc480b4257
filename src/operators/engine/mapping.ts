import { Observable, type ObservableInput, type OperatorFunction, type Subscriber } from 'rxjs';
import { Backlog } from '../../support/backlog.js';
import { SHARE } from '../../support/brands.js';
import { aFinite, check } from '../../support/checks.js';
import { QueueOverflowError } from '../../support/errors/queue-overflow-error.js';
import type { Applicant } from '../../task/gate.js';
import { cancel, NO_VALUE, Runner, type Owner } from '../../task/runner.js';
import type { Task } from '../../task/task.js';
import { JobList } from './job-list.js';
import { ENDED, GONE, LAUNCHED, RUNNING, type Job } from './job.js';
import type { DropReason } from './options.js';
import type { Order } from './order.js';
import type { Plan } from './plan.js';
import { Stage } from './stage.js';

type OrderFactory<T> = (engine: Engine<T>) => Order<T>;

/** An operator that runs a task for each value, in the given order. */
export function mapping<T, R>(plan: Plan<T>, createOrder?: OrderFactory<T>): OperatorFunction<T, R> {
  return source => new Observable<R>(subscriber => new Engine(subscriber, plan, createOrder).connect(source));
}

/** Takes each job from the backlog, through a slot and the runner, to the subscriber or to `onDrop`. */
export class Engine<T> extends Stage<T, Plan<T>> implements Owner<Job<T>>, Applicant<Job<T>> {
  readonly jobs = new JobList<T>();
  #overflowed = -1;
  readonly #backlog = new Backlog<Job<T>>(this.clock, (job, reason) => this.drop(job, reason));
  readonly #runner = new Runner(this.clock, this.plan, this);
  readonly #tellValve = this.plan.valve?.[SHARE]();
  readonly #order: Order<T>;

  constructor(subscriber: Subscriber<unknown>, plan: Plan<T>, createOrder?: OrderFactory<T>) {
    super(subscriber, plan);
    this.#order = createOrder?.(this) ?? {};
  }

  protected accept(value: T): boolean {
    const { jobs, plan } = this;
    if (plan.mayEvict || plan.priority || plan.key || this.#order.accept) {
      this.#enlist(value);
    } else {
      jobs.countIn();
      jobs.bare.push(value);
    }
    return jobs.slotsTaken < plan.concurrency || plan.mayEvict || jobs.waiting > plan.maxQueue;
  }

  protected advance(hasSourceEnded: boolean): boolean {
    const { jobs, plan } = this;
    const { concurrency, maxAhead, maxQueue, overflow } = plan;
    this.#order.advance?.(hasSourceEnded);
    for (let job; jobs.slotsTaken < concurrency && jobs.ahead < maxAhead && (job = jobs.pick(maxAhead));) {
      jobs.move(job, LAUNCHED);
      this.apply(job);
    }
    if (jobs.waiting > maxQueue && overflow === 'error') this.#overflow();
    if (plan.mayEvict) this.#backlog.enforce(jobs.waiting > maxQueue, overflow);
    return jobs.inside > 0;
  }

  protected clear(): void {
    this.cancelAfter();
    this.#order.clear?.();
  }

  protected override afterEvent(): void {
    this.#tellValve?.(this.#order.isStalled?.() ? 0 : this.jobs.inside);
  }

  apply(job: Job<T>): void {
    const { gate, weight } = this.plan;
    if (!gate) return this.admit(job);
    if (!job.pass) job.weight = weight?.(job.value);
    // The callback may have dropped this very job.
    if (!job.isCancelled) (job.pass ??= gate.issue(job, this, job)).enqueue();
  }

  admit(job: Job<T>): void {
    if (this.#backlog.expires(job)) return;
    this.jobs.move(job, RUNNING);
    this.#runner.begin(job);
  }

  /** Fails a job that waits, without an attempt. */
  refuse(job: Job<T>, error: unknown): void {
    this.jobs.move(job, RUNNING);
    this.onError(job, error);
  }

  work(job: Job<T>, task: Task): ObservableInput<unknown> {
    const { project } = this.plan;
    this.#order.onAttempt?.(job, task);
    return job.recover ? job.recover() : project(job.value, job.index, task);
  }

  onValue(job: Job<T>, value: unknown): void {
    const output = this.#present(job, value);
    if (!this.#order.holds?.(job, output)) this.emit(output);
  }

  onDone(job: Job<T>, lastValue: unknown): void {
    const output = this.#present(job, lastValue);
    // Not from inside another event, or synchronous tasks would nest.
    if (this.depth === 0 && !this.plan.gate && this.jobs.canHandOver(job)) this.#handOver(job, output);
    else this.#end(job, output);
  }

  onError(job: Job<T>, error: unknown): void {
    const { recover, settled } = this.plan;
    if (recover && !job.recover) {
      job.recover = () => recover(error, job.value);
      job.pass = undefined;
      this.#runner.begin(job);
    } else if (settled) {
      this.#end(job, { status: 'rejected', reason: error, input: job.value });
    } else {
      job.failure = { error };
      this.#end(job, NO_VALUE);
    }
  }

  /** The job is off the books before its last value goes out, so a subscriber who leaves on it cancels nothing. */
  finish(job: Job<T>, lastOutput: unknown): void {
    if (!this.jobs.move(job, GONE)) return;
    if (lastOutput !== NO_VALUE) this.emit(lastOutput);
    if (job.failure && !this.fail(job.failure.error)) this.reportDrop(job.value, 'cancelled');
    this.#order.onGone?.(job, true);
  }

  drop(job: Job<T>, reason: DropReason): void {
    if (!this.jobs.move(job, GONE)) return;
    this.enter();
    cancel(job);
    this.reportDrop(job.value, job.index === this.#overflowed ? 'overflow' : reason);
    this.#order.onGone?.(job, false);
    this.leave();
  }

  /** Cancels every value that came after `last`, or all of them. */
  cancelAfter(last?: Job<T>): void {
    const { jobs } = this;
    for (let job; (job = (last ? last.next : jobs.oldest) ?? jobs.takeBare());) this.drop(job, 'cancelled');
  }

  #enlist(value: T): void {
    const { jobs } = this;
    const { name, key: keyOf, priority: priorityOf, mayEvict, maxWait } = this.plan;
    const key = keyOf?.(value);
    const priority = priorityOf && check(name, 'the result of priority', priorityOf(value), aFinite);
    const index = jobs.countIn();
    if (!mayEvict && !priorityOf && this.#order.keeps?.(value, index, key)) return;
    const job = jobs.jobFor(value, index, key, priority);
    if (mayEvict) this.#backlog.enlist(job, maxWait);
    if (this.#order.accept) this.#order.accept(job);
    else jobs.ready.add(job);
  }

  #present(job: Job<T>, value: unknown): unknown {
    return this.plan.settled && value !== NO_VALUE ? { status: 'fulfilled', value, input: job.value } : value;
  }

  #end(job: Job<T>, lastOutput: unknown): void {
    this.enter();
    this.jobs.move(job, ENDED);
    if (!this.#order.holds?.(job, lastOutput)) this.finish(job, lastOutput);
    this.leave();
  }

  /** What `#end` and `advance` would do together in the commonest case, in three quarters of the time. */
  #handOver(job: Job<T>, lastOutput: unknown): void {
    this.enter();
    this.jobs.handOver(job);
    if (lastOutput !== NO_VALUE) this.emit(lastOutput);
    if (!job.isCancelled) this.#runner.begin(job);
    this.leave(false);
  }

  #overflow(): void {
    this.#overflowed = this.jobs.arrivals - 1;
    this.fail(new QueueOverflowError(this.plan.name, this.plan.maxQueue));
  }
}
