import { Observable, type ObservableInput, type OperatorFunction, type Subscriber } from 'rxjs';
import { SHARE } from '../../support/brands.js';
import { aFinite, check, checkNoPromise } from '../../support/checks.js';
import { QueueOverflowError } from '../../support/errors/queue-overflow-error.js';
import { isolate } from '../../support/isolate.js';
import { WaitList } from '../../support/wait-list.js';
import { NO_VALUE } from '../../task/call.js';
import { Runner, type Owner } from '../../task/runner.js';
import type { Task } from '../../task/task.js';
import { BlockedKeys } from './blocked-keys.js';
import { JobList } from './job-list.js';
import { GONE, RUNNING, type Job, type JobWaiter } from './job.js';
import type { DropReason } from './options.js';
import type { Order } from './order.js';
import type { Plan } from './plan.js';
import { Stage } from './stage.js';

/** The default `maxAhead` under the operator's own concurrency. */
const AHEAD = 1024;
/** And under the limiter's alone, where a value that is held back here escapes its keys' turns, its caps and `clear()`. */
const AHEAD_AT_LIMITER = 100_000;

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
  #awaitsRound = false;
  readonly #runner = new Runner(this.clock, this.plan, this);
  readonly #share = this.plan.valve?.[SHARE]();
  /** The subscriber's, for work that has had to wait at the limiter. */
  readonly #context = this.plan.gate?.context();
  readonly #blocked: BlockedKeys<T> | undefined;
  readonly #order: Order<T>;

  constructor(subscriber: Subscriber<unknown>, plan: Plan<T>, createOrder?: OrderFactory<T>) {
    super(subscriber, plan);
    if (plan.gate && plan.key && plan.concurrency < Infinity)
      this.#blocked = new BlockedKeys(plan.gate, plan.concurrency);
    this.#order = createOrder?.(this) ?? {};
  }

  /** A value waits bare unless an option has to reach it there. Behind full slots, that is all there is to do. */
  override next(value: T): void {
    const { jobs } = this;
    const { concurrency, maxQueue, mayEvict, key, valve } = this.plan;
    if (this.closed || key || !this.#mayWaitBare()) return super.next(value);
    jobs.keepBare(value, this.#deadline());
    if (mayEvict || valve || jobs.slotsTaken < concurrency || jobs.waiting > maxQueue) this.atomically();
  }

  protected accept(value: T): void {
    const { jobs } = this;
    const { name, key: keyOf, priority: priorityOf, mayEvict } = this.plan;
    const key = keyOf && checkNoPromise(name, 'the result of key', keyOf(value));
    const priority = priorityOf && check(name, 'the result of priority', priorityOf(value), aFinite);
    if (keyOf && this.#mayWaitBare()) return jobs.keepBareWithKey(value, key, this.#deadline());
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
    for (let job; jobs.slotsTaken < concurrency && (job = this.#pick());) this.#launch(job);
    const excess = jobs.waiting - maxQueue;
    const isTooSoon = (mayEvict || excess > 0) && this.#waitsForRound(excess);
    if (excess > 0 && overflow === 'error' && !isTooSoon) this.#overflow();
    if (mayEvict) jobs.waitList.enforce(jobs.waiting > maxQueue, overflow, isTooSoon);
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

  /** If the operator's own `maxWait` is up too, it wins, since a drop spares the stream. */
  onExpiry({ waiter }: Job<T>): undefined {
    if (waiter) this.jobs.waitList.expires(waiter);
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

  #mayWaitBare(): boolean {
    const { overflow, mayEvict, priority } = this.plan;
    const mayBeEvictedNext = mayEvict && (overflow !== 'error' || !this.jobs.waitList.first);
    return !mayBeEvictedNext && !priority && !this.#order.accept;
  }

  #deadline(): number | undefined {
    const { mayEvict, maxWait } = this.plan;
    if (!mayEvict) return undefined;
    return maxWait === undefined ? Infinity : this.clock.now() + maxWait;
  }

  #pick(): Job<T> | undefined {
    const { concurrency, gate, maxAhead } = this.plan;
    if (this.#blocked?.isFull) return undefined;
    const slots = gate ? Math.min(concurrency, gate.concurrency) : concurrency;
    const usual = concurrency < Infinity ? Math.max(AHEAD, 4 * concurrency) : Math.max(AHEAD_AT_LIMITER, 4 * slots);
    return this.#blocked?.due ?? this.jobs.pick(maxAhead ?? usual, slots);
  }

  /** A value is not judged by the queue's caps while the limiter may be about to start it. */
  #waitsForRound(excess: number): boolean {
    const { gate } = this.plan;
    if (!gate?.mayYetStart(excess)) return false;
    if (!this.#awaitsRound) {
      gate.afterRound(() => isolate(this.#context, () => this.atomically(() => (this.#awaitsRound = false))));
    }
    return (this.#awaitsRound = true);
  }

  #launch(job: Job<T>): void {
    const { gate, label } = this.plan;
    if (label) job.label = label;
    if (gate) this.#sendToLimiter(job);
    else if (this.admits(job)) this.#runner.start((job.call = this.#runner.callFor(job, job)));
  }

  #sendToLimiter(job: Job<T>): void {
    const { weight } = this.plan;
    this.jobs.launch(job);
    if (!this.#blocked?.blocks(job)) this.jobs.takeSlot(job);
    else if (job.place?.queue) return;
    if (weight && !job.call) job.weight = weight(job.value);
    // The callback may have dropped this very job.
    if (job.state === GONE) return;
    // Work that starts at once stays in the context of its value, as in `mergeMap`.
    const call = (job.call ??= this.#runner.callFor(job, job));
    this.#blocked?.noteSent(job);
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
