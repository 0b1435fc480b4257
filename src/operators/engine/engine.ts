import { Observable, type ObservableInput, type OperatorFunction, type Subscriber } from 'rxjs';
import { SHARE } from '../../support/brands.js';
import { aFinite, check, checkNoPromise } from '../../support/checks.js';
import { QueueOverflowError } from '../../support/errors/queue-overflow-error.js';
import { WaitList } from '../../support/wait-list.js';
import { NO_VALUE, type Gate } from '../../task/call.js';
import { Runner, type Owner } from '../../task/runner.js';
import type { Task } from '../../task/task.js';
import { BlockedKeys } from './blocked-keys.js';
import { JobList } from './job-list.js';
import { GONE, RUNNING, type Job, type JobWaiter } from './job.js';
import type { DropReason } from './options.js';
import type { Order } from './order.js';
import type { Plan } from './plan.js';
import { Stage } from './stage.js';

type OrderFactory<T> = (engine: Engine<T>) => Order<T>;

/** An operator that runs a task for each value, in the given order. */
export function mapping<T, R>(plan: Plan<T>, createOrder?: OrderFactory<T>): OperatorFunction<T, R> {
  return source => new Observable<R>(subscriber => new Engine(subscriber, plan, createOrder).connect(source));
}

/** Takes each value from its wait, through a slot and the runner, to the subscriber or to `onDrop`. */
export class Engine<T> extends Stage<T, Plan<T>> implements Owner<Job<T>> {
  readonly jobs = new JobList<T>(
    new WaitList<JobWaiter<T>>(this.clock, ({ job }, reason) => this.drop(job, reason), this),
  );
  #overflowed = -1;
  readonly #runner = new Runner(this.clock, this.plan, this);
  readonly #share = this.plan.valve?.[SHARE]();
  /** The subscriber's, for work that has had to wait at the limiter. */
  readonly #context = this.plan.gate?.context();
  readonly #blocked: BlockedKeys<T> | undefined;
  readonly #order: Order<T>;

  constructor(subscriber: Subscriber<unknown>, plan: Plan<T>, createOrder?: OrderFactory<T>) {
    super(subscriber, plan);
    if (plan.gate && plan.key && plan.concurrency < Infinity) this.#blocked = new BlockedKeys();
    this.#order = createOrder?.(this) ?? {};
  }

  /** A value waits bare unless an option has to reach it there. Behind full slots, that is all there is to do. */
  override next(value: T): void {
    const { jobs } = this;
    const { concurrency, maxQueue, overflow, mayEvict, priority, key, valve } = this.plan;
    const mayBeEvictedNext = mayEvict && (overflow !== 'error' || !jobs.waitList.first);
    if (this.closed || mayBeEvictedNext || priority || key || this.#order.accept) return super.next(value);
    jobs.keepBare(value, this.#deadline());
    if (mayEvict || valve || jobs.slotsTaken < concurrency || jobs.waiting > maxQueue) this.atomically();
  }

  protected accept(value: T): void {
    const { jobs } = this;
    const { name, key: keyOf, priority: priorityOf, mayEvict } = this.plan;
    const key = keyOf && checkNoPromise(name, 'the result of key', keyOf(value));
    const priority = priorityOf && check(name, 'the result of priority', priorityOf(value), aFinite);
    const index = jobs.countIn();
    if (!mayEvict && !priorityOf && this.#order.keeps?.(value, index, key)) return;
    const job = jobs.jobFor(value, index, key, priority, this.#deadline());
    if (this.#order.accept) this.#order.accept(job);
    else jobs.makeReady(job);
  }

  protected advance(hasSourceEnded: boolean): boolean {
    const { jobs } = this;
    const { concurrency, maxQueue, overflow, mayEvict } = this.plan;
    this.#order.advance?.(hasSourceEnded);
    for (let job; jobs.slotsTaken < concurrency && (job = this.#blocked?.due ?? this.#pick());) this.#launch(job);
    if (jobs.waiting > maxQueue && overflow === 'error') this.#overflow();
    if (mayEvict) jobs.waitList.enforce(jobs.waiting > maxQueue, overflow);
    return jobs.inside > 0;
  }

  protected clear(): void {
    this.cancelAfter();
    this.#order.clear?.();
  }

  protected override afterEvent(): void {
    this.#share?.(this.#order.isStalled?.() ? 0 : this.jobs.inside);
  }

  admits(job: Job<T>): boolean {
    const { jobs } = this;
    if (job.state >= RUNNING) return true;
    if (job.waiter && jobs.waitList.expires(job.waiter)) return false;
    if (!job.hasSlot && jobs.slotsTaken >= this.plan.concurrency) {
      this.#blocked?.awaitSlot(job);
      return false;
    }
    if (!job.hasSlot) jobs.takeSlot(job);
    jobs.start(job);
    if (this.#blocked) this.atomically(this.#blocked.moveUp, job);
    return true;
  }

  work(job: Job<T>, task: Task): ObservableInput<unknown> {
    const { project } = this.plan;
    this.#order.onAttempt?.(job, task);
    if (job.recover) return job.recover() as ObservableInput<unknown>;
    const { value, index } = job;
    return this.#share ? this.#share.startTask(project, value, index, task) : project(value, index, task);
  }

  readonly onValue = (job: Job<T>, value: unknown): void => {
    const output = this.#present(job, value);
    if (!this.#order.holds?.(job, output)) this.emit(output);
  };

  onDone(job: Job<T>, lastValue: unknown): void {
    this.atomically(this.#end, job, this.#present(job, lastValue));
  }

  /** Also fails a job that waits, without an attempt. */
  onError(job: Job<T>, error: unknown): void {
    const { name, recover, settled } = this.plan;
    this.atomically(() => {
      this.jobs.start(job);
      this.#blocked?.moveUp(job);
      if (recover && !job.recover) {
        // The stand-in runs once, with no limiter and no timeout.
        const runner = new Runner(this.clock, { name }, this);
        job.recover = () => recover(error, job.value);
        runner.start((job.call = { ...runner.callFor(job, job), context: job.call?.context }));
      } else if (settled) {
        this.#end(job, { status: 'rejected', reason: error, input: job.value });
      } else {
        job.failure = { error };
        this.#end(job, NO_VALUE);
      }
    });
  }

  onRetry(job: Job<T>): void {
    this.#order.onRetry?.(job);
  }

  /** The job is off the books before its last value goes out, so a subscriber who leaves on it cancels nothing. */
  finish(job: Job<T>, lastOutput: unknown): void {
    if (!this.jobs.strike(job)) return;
    if (lastOutput !== NO_VALUE) this.emit(lastOutput);
    if (job.failure && !this.fail(job.failure.error)) this.reportDrop(job.value, 'cancelled');
    this.#order.onGone?.(job, true);
  }

  drop(job: Job<T>, reason: DropReason): void {
    if (!this.jobs.strike(job)) return;
    this.atomically(() => {
      this.#blocked?.moveUp(job);
      job.call?.runner.cancel(job.call);
      this.reportDrop(job.value, job.index === this.#overflowed ? 'overflow' : reason);
      this.#order.onGone?.(job, false);
    });
  }

  /** Cancels every value that came after `last`, or all of them. */
  cancelAfter(last?: Job<T>): void {
    const { jobs } = this;
    for (let job; (job = (last ? last.next : jobs.first) ?? jobs.takeBare());) this.drop(job, 'cancelled');
  }

  #deadline(): number | undefined {
    const { mayEvict, maxWait } = this.plan;
    if (!mayEvict) return undefined;
    return maxWait === undefined ? Infinity : this.clock.now() + maxWait;
  }

  #pick(): Job<T> | undefined {
    const { concurrency, gate, maxAhead } = this.plan;
    const slots = gate ? Math.min(concurrency, gate.concurrency) : concurrency;
    return this.jobs.pick(maxAhead ?? Math.max(1024, 4 * slots), slots);
  }

  #launch(job: Job<T>): void {
    const { gate, label } = this.plan;
    if (label) job.label = label;
    if (gate) this.#sendTo(gate, job);
    else if (this.admits(job)) this.#runner.start((job.call = this.#runner.callFor(job, job)));
  }

  #sendTo(gate: Gate, job: Job<T>): void {
    const { weight } = this.plan;
    this.jobs.launch(job);
    if (!this.#blocked?.blocks(job, gate)) this.jobs.takeSlot(job);
    else if (job.place?.queue) return;
    if (weight && !job.call) job.weight = weight(job.value);
    // The callback may have dropped this very job.
    if (job.state === GONE) return;
    // Work that starts at once stays in the context of its value, as in `mergeMap`.
    const call = (job.call ??= this.#runner.callFor(job, job));
    this.#runner.submit(call);
    if (call.attempts === 0) call.context = this.#context;
  }

  #present(job: Job<T>, value: unknown): unknown {
    return this.plan.settled && value !== NO_VALUE ? { status: 'fulfilled', value, input: job.value } : value;
  }

  readonly #end = (job: Job<T>, lastOutput: unknown): void => {
    this.jobs.end(job);
    if (!this.#order.holds?.(job, lastOutput)) this.finish(job, lastOutput);
  };

  #overflow(): void {
    const { name, maxQueue, label } = this.plan;
    this.#overflowed = this.jobs.waitList.arrivals - 1;
    this.fail(new QueueOverflowError(name, maxQueue, undefined, { label }));
  }
}
