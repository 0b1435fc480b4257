import { Observable, type OperatorFunction, type Subscriber } from 'rxjs';
import { SHARE } from '../../support/brands.js';
import { aFinite, check, checkNoPromise } from '../../support/checks.js';
import { QueueOverflowError } from '../../support/errors/queue-overflow-error.js';
import { isolate } from '../../support/isolate.js';
import { WaitList } from '../../support/wait-list.js';
import { NO_VALUE, type Hearing } from '../../task/call.js';
import { NOTHING, resultOf, type Result } from '../../task/result.js';
import { Runner, type Owner } from '../../task/runner.js';
import type { ProgressTask, Task } from '../../task/task.js';
import { Announcer } from './announcer.js';
import { BlockedKeys } from './blocked-keys.js';
import { Cancellations } from './cancellations.js';
import { JobList } from './job-list.js';
import { isWaiting, type Job, type JobWaiter } from './job.js';
import type { DropReason } from './options.js';
import type { Order, OrderHost } from './order.js';
import { adapted, maxAheadOf, slotsOf, type Plan } from './plan.js';
import { recoveryFrom } from './recovery.js';
import { Stage } from './stage.js';

type OrderFactory<T> = (host: OrderHost<T>) => Order<T>;

/** An operator that runs a task for each value, in the given order. */
export function mapping<T, R>(plan: Plan<T>, createOrder?: OrderFactory<T>): OperatorFunction<T, R> {
  return source => new Observable<R>(subscriber => new Engine(subscriber, plan, createOrder).connect(source));
}

/** Takes each value from its wait, through a slot and the runner, to the subscriber or to `onDrop`. */
class Engine<T> extends Stage<T, Plan<T>> implements Owner<Job<T>>, OrderHost<T> {
  readonly jobs: JobList<T>;
  /** The index of the value that failed the stream by overflowing its queue. */
  #overflowed: number | undefined;
  #awaitsRound = false;
  readonly #waitList = new WaitList<JobWaiter<T>>(this.clock, ({ job }, reason) => this.drop(job, reason), this);
  readonly #runner = new Runner(this.clock, this.plan.gate, this);
  readonly #share = this.plan.valve?.[SHARE]();
  /** The subscriber's, for work that has had to wait at the limiter. */
  readonly #context = this.plan.gate?.context();
  readonly #blocked: BlockedKeys<T> | undefined;
  readonly #cancellations = this.plan.cancelOn && new Cancellations<T>(this);
  readonly #announcer =
    this.plan.onState && new Announcer(this.plan, error => isolate(undefined, () => this.fail(error)));
  readonly #order: Order<T>;

  constructor(subscriber: Subscriber<unknown>, plan: Plan<T>, createOrder?: OrderFactory<T>) {
    super(subscriber, plan);
    const { gate, key, concurrency, holder } = plan;
    this.jobs = new JobList(plan, this.#waitList, this.#announcer);
    if (gate && key && concurrency < Infinity) this.#blocked = new BlockedKeys(this.jobs, gate, concurrency);
    this.#order = createOrder?.(this) ?? {};
    subscriber.add(holder?.resumed$.subscribe(() => this.atomically(holder.recall)));
  }

  // Coming in.

  /** A value that waits bare behind full slots calls none of the user's code, and gives the engine nothing to act on. */
  protected override receive(value: T): void {
    const { jobs } = this;
    const { key, maxQueue, mayEvict, valve } = this.plan;
    if (key || !this.#mayWaitBare) return super.receive(value);
    jobs.keepBare(value, undefined, this.#deadline());
    if (mayEvict || valve || jobs.hasFreeSlot || jobs.waiting > maxQueue) this.atomically();
  }

  protected accept(value: T): void {
    const { jobs } = this;
    const { name, key: keyOf, priority: priorityOf, cancelOn, mayEvict, onState } = this.plan;
    let key, priority, causes;
    try {
      key = keyOf && checkNoPromise(name, 'the result of key', keyOf(value));
      priority = priorityOf && check(name, 'the result of priority', priorityOf(value), aFinite);
      causes = cancelOn?.(value);
    } catch (error) {
      this.#announcer?.noteRefused(value, this.#waitList.arrivals, error, this.isOver);
      throw error;
    }
    if (this.#mayWaitBare) return jobs.keepBare(value, key, this.#deadline());
    const index = jobs.countIn();
    if (!mayEvict && !priorityOf && !cancelOn && !onState && this.#order.takeBare?.(value, index, key)) return;
    const job = jobs.add(value, index, key, priority, this.#deadline());
    this.#cancellations?.noteValue();
    if (causes) this.#cancellations?.watch(job, causes);
    if (this.#order.accept) this.#order.accept(job);
    else if (job.state === 'queued') jobs.makeReady(job);
  }

  /** A value needs a job as it comes only if an option has to reach it while it waits. */
  get #mayWaitBare(): boolean {
    const { overflow, mayEvict, priority, cancelOn, onState } = this.plan;
    const mayBeEvictedNext = mayEvict && (overflow !== 'error' || this.#waitList.size === 0);
    return !mayBeEvictedNext && !priority && !cancelOn && !onState && !this.#order.accept;
  }

  #deadline(): number | undefined {
    const { mayEvict, maxWait } = this.plan;
    if (!mayEvict) return undefined;
    return maxWait === undefined ? Infinity : this.clock.now() + maxWait;
  }

  // After each event.

  protected advance(hasSourceEnded: boolean): boolean {
    this.#announcer?.tell();
    if (!this.#isStill) this.#order.advance?.(hasSourceEnded);
    for (let job = this.#pick(); job; job = this.#pick()) this.#launch(job);
    if (!this.#isStill) this.#enforceCaps();
    this.#announcer?.tell();
    return this.jobs.inside > 0;
  }

  protected flush(): void {
    this.#order.flush?.();
  }

  protected override afterEvent(): void {
    this.#share?.report(this.#order.isStalled?.() ? 0 : this.jobs.inside);
  }

  get #isStill(): boolean {
    return this.#cancellations?.isStandingStill ?? false;
  }

  get hasRoom(): boolean {
    return this.jobs.hasFreeSlot && !this.plan.holder?.holdsBack();
  }

  #pick(): Job<T> | undefined {
    if (this.#isStill || this.#blocked?.isFull || this.plan.holder?.holdsBack()) return undefined;
    if (!this.jobs.hasFreeSlot) return this.jobs.joiner;
    return this.#blocked?.due ?? this.jobs.pick(maxAheadOf(this.plan), slotsOf(this.plan));
  }

  #launch(job: Job<T>): void {
    if (this.plan.gate) return this.#sendToLimiter(job);
    if (!this.tryStart(job)) return;
    const call = this.#runner.callFor(job, job, this.plan);
    this.jobs.setCall(job, call);
    this.#runner.start(call);
  }

  #sendToLimiter(job: Job<T>): void {
    const { jobs } = this;
    jobs.launch(job);
    if (!this.#blocked) jobs.takeSlot(job);
    else if (this.#blocked.seat(job) === 'here') return;
    // A job that has a call already was put off by `tryStart`.
    if (!job.call) jobs.weigh(job);
    if (job.state === 'gone') return;
    const call = job.call ?? this.#runner.callFor(job, job, this.plan);
    jobs.setCall(job, call);
    this.#runner.submit(call);
    // Work that starts at once stays in the context of its value, as in `mergeMap`.
    if (call.attempts === 0) this.#runner.moveTo(call, this.#context);
  }

  #enforceCaps(): void {
    const { name, label, gate, maxQueue, overflow, mayEvict } = this.plan;
    const excess = this.jobs.waiting - maxQueue;
    if (excess <= 0 && !mayEvict) return;
    // A value is not judged while the limiter may be about to start it.
    const isTooSoon = gate?.mayYetStart(excess) ?? false;
    if (isTooSoon && !this.#awaitsRound) {
      this.#awaitsRound = true;
      gate?.afterRound(() => isolate(this.#context, () => this.atomically(() => (this.#awaitsRound = false))));
    }
    if (excess > 0 && overflow === 'error' && !isTooSoon) {
      this.#overflowed = this.#waitList.arrivals - 1;
      this.fail(new QueueOverflowError(name, maxQueue, undefined, { label }));
    }
    if (mayEvict) this.#waitList.enforce(this.jobs.waiting > maxQueue, overflow, isTooSoon);
  }

  // What the runner and the limiter tell the owner of a call.

  tryStart(job: Job<T>): boolean {
    const { jobs } = this;
    if (!isWaiting(job)) return true;
    if (job.waiter && this.#waitList.evictIfOverdue(job.waiter)) return false;
    if (!jobs.hasSlotFor(job)) {
      this.#blocked?.awaitSlot(job);
      return false;
    }
    jobs.takeSlot(job);
    jobs.endWait(job);
    if (this.#blocked) this.atomically(() => this.#blocked?.moveUp(job));
    return true;
  }

  work(job: Job<T>, task: ProgressTask): Result {
    this.onAttempt(job, task);
    this.jobs.beginAttempt(job);
    if (this.#announcer) {
      this.atomically(() => this.#announcer?.tell());
      // The listener may have cancelled it.
      if (job.state === 'gone') return NOTHING;
    }
    return this.#share ? this.#share.startTask(() => this.#project(job, task)) : this.#project(job, task);
  }

  #project({ value, index }: Job<T>, task: ProgressTask): Result {
    const { plan } = this;
    const { name, project, returns } = plan;
    return adapted(plan, resultOf(project(value, index, task), name, returns), value);
  }

  onAttempt(job: Job<T>, task: Task): void {
    this.#order.onAttempt?.(job, task);
  }

  onValue(job: Job<T>, value: unknown): void {
    this.jobs.setResult(job, value);
    const output = this.#present(job, value);
    if (!this.#order.intercept?.(job, output)) this.emit(output);
  }

  onDone(job: Job<T>, lastValue: unknown): void {
    this.atomically(this.#fulfil, job, lastValue);
  }

  onProgress(job: Job<T>, progress: number): void {
    if (this.#announcer) this.atomically(() => this.jobs.setProgress(job, progress));
  }

  onError(job: Job<T>, error: unknown): void {
    this.atomically(() => {
      this.jobs.giveUp(job);
      this.#blocked?.moveUp(job);
      if (this.plan.recover) this.#recover(job, error);
      else this.failForGood(job, error);
    });
  }

  hearingOf(_job: Job<T>, isCancelled: boolean): Hearing {
    return isCancelled && (this.isOver || this.#cancellations?.isCancelling) ? 'leaving' : 'at once';
  }

  /** If the operator's own `maxWait` is up too, it wins, since a drop spares the stream. */
  onExpiry({ waiter }: Job<T>): undefined {
    if (waiter) this.#waitList.evictIfOverdue(waiter);
  }

  onRetry(job: Job<T>, error: unknown): void {
    this.jobs.awaitRetry(job, error);
    this.#order.onRetry?.(job);
    if (this.#announcer) this.atomically();
  }

  /** The stand-in runs once, with no limiter and no timeout. */
  #recover(job: Job<T>, cause: unknown): void {
    const runner = new Runner(this.clock, undefined, recoveryFrom(cause, this));
    const call = runner.callFor(job, job, { name: this.plan.name });
    runner.moveTo(call, job.call?.context);
    this.jobs.setCall(job, call);
    runner.start(call);
  }

  failForGood(job: Job<T>, error: unknown): void {
    if (this.plan.settled) return this.reject(job, error);
    this.atomically(() => {
      this.jobs.fail(job, error);
      this.#deliver(job, NO_VALUE);
    });
  }

  reject(job: Job<T>, reason: unknown): void {
    this.atomically(() => {
      this.jobs.end(job, 'rejected', reason);
      this.#order.onRejected?.(job);
      this.#deliver(job, this.plan.settled ? { status: 'rejected', reason, input: job.value } : NO_VALUE);
    });
  }

  #present(job: Job<T>, value: unknown): unknown {
    return this.plan.settled && value !== NO_VALUE ? { status: 'fulfilled', value, input: job.value } : value;
  }

  readonly #fulfil = (job: Job<T>, lastValue: unknown): void => {
    this.jobs.end(job, 'fulfilled', lastValue);
    this.#deliver(job, this.#present(job, lastValue));
  };

  #deliver(job: Job<T>, lastOutput: unknown): void {
    if (!this.#order.intercept?.(job, lastOutput)) this.finish(job, lastOutput);
  }

  // Going out: every job leaves by `finish` or by `drop`.

  /** The job is off the books before its last value goes out, so a subscriber who leaves on it cancels nothing. */
  finish(job: Job<T>, lastOutput: unknown): void {
    if (!this.jobs.strike(job)) return;
    this.#cancellations?.forget(job);
    if (lastOutput !== NO_VALUE) this.emit(lastOutput);
    if (job.failure && !this.fail(job.failure.error)) this.reportDrop(job.value, 'cancelled');
    this.#order.onGone?.(job, true);
  }

  drop(job: Job<T>, given: DropReason, cause?: unknown): void {
    const reason = job.index === this.#overflowed ? 'overflow' : given;
    if (!this.jobs.strike(job, reason)) return;
    this.atomically(() => {
      this.#blocked?.moveUp(job);
      this.#cancellations?.forget(job);
      job.call?.runner.cancel(job.call, cause);
      this.reportDrop(job.value, reason);
      this.#order.onGone?.(job, false);
    });
  }

  swapValues(a: Job<T>, b: Job<T>): void {
    this.jobs.swapValues(a, b);
    this.#cancellations?.swap(a, b);
  }

  cancelAfter(last?: Job<T>): void {
    const next = (): Job<T> | undefined => (last ? last.next : this.jobs.oldest) ?? this.jobs.takeBare();
    for (let job = next(); job; job = next()) this.drop(job, 'cancelled');
  }

  protected clear(): void {
    this.cancelAfter();
    this.#order.clear?.();
    this.#announcer?.tell();
  }
}
