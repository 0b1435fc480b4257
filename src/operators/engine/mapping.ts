import { Observable, type OperatorFunction, type Subscriber } from 'rxjs';
import { Backlog, DEFAULT_MAX_QUEUE } from '../../support/backlog.js';
import { SHARE } from '../../support/brands.js';
import { aFinite, check } from '../../support/checks.js';
import { QueueOverflowError } from '../../support/errors/queue-overflow-error.js';
import { clockOf } from '../../support/scheduler-clock.js';
import type { Terms } from '../../task/gate.js';
import { cancel, NO_VALUE, runner, type Owner } from '../../task/runner.js';
import type { Job, JobState } from './job.js';
import type { DropReason } from './options.js';
import type { Engine, Order } from './order.js';
import type { Plan } from './plan.js';
import { plainReadyQueue, rankedReadyQueue } from './ready-queue.js';
import { createStage } from './stage.js';

type OrderFactory<T> = (engine: Engine<T>, plan: Plan<T>) => Order<T>;

/** An operator that runs a task for each value, in the given order. */
export function mapping<T, R>(plan: Plan<T>, createOrder: OrderFactory<T>): OperatorFunction<T, R> {
  return source => new Observable<R>(subscriber => createEngine(subscriber, plan, createOrder).connect(source));
}

/** Takes each job from the backlog, through a slot and the runner, to the subscriber or to `onDrop`. */
function createEngine<T>(subscriber: Subscriber<unknown>, plan: Plan<T>, createOrder: OrderFactory<T>): Engine<T> {
  const { name, project, gate, priority, weight, recover, settled, maxWait, needsJobs } = plan;
  const {
    concurrency = Infinity,
    aheadAtMost: maxAhead = Infinity,
    maxQueue = DEFAULT_MAX_QUEUE,
    overflow = 'error',
  } = plan;
  const clock = clockOf(plan.scheduler);
  const backlog = new Backlog(clock, drop);
  const tellValve = plan.valve?.[SHARE]();
  let oldest: Job<T> | undefined;
  let newest: Job<T> | undefined;
  let arrivals = 0;
  let inside = 0;
  let slotsTaken = 0;
  /** Jobs that were launched and have not left. */
  let ahead = 0;
  let overflowed = -1;

  backlog.dropsOldest = overflow === 'drop-oldest';
  if (overflow !== 'error') backlog.maxQueue = maxQueue;

  function countIn(): number {
    backlog.size++;
    inside++;
    return arrivals++;
  }

  function jobFor(value: T, index: number, key?: unknown): Job<T> {
    const job: Job<T> = {
      value,
      key,
      lane: undefined,
      index,
      state: 'queued',
      prev: newest,
      next: undefined,
      attempt: undefined,
      isCancelled: false,
    };
    if (newest) newest.next = job;
    else oldest = job;
    return (newest = job);
  }

  function enlist(value: T, key: unknown): Job<T> {
    const rank = priority && check(name, 'the result of priority', priority(value), aFinite);
    const job = jobFor(value, arrivals++, key);
    const stay = backlog.add(job, maxWait);
    inside++;
    if (rank) job.priority = rank;
    if (stay) job.stay = stay;
    return job;
  }

  function receive(value: T): boolean {
    accept(value);
    return slotsTaken < concurrency || needsJobs || backlog.size > maxQueue;
  }

  function advance(hasSourceEnded: boolean): boolean {
    if (oldest && (oldest.held || oldest.state === 'ended')) release?.();
    prepare?.(hasSourceEnded);
    for (let job; slotsTaken < concurrency && ahead < maxAhead && (job = pick(maxAhead - ahead === 1));) {
      takeSlot(job);
      if (gate) (job.pass = gate.issue(job, applicant, termsOf(job))).enqueue();
      else admit(job);
    }
    if (needsJobs) backlog.enforce();
    if (backlog.size > maxQueue && overflow === 'error') {
      overflowed = arrivals - 1;
      fail(new QueueOverflowError(name, maxQueue));
    }
    return inside > 0;
  }

  function termsOf({ value, key, priority }: Job<T>): Terms {
    return { key, priority, weight: weight?.(value) };
  }

  function takeSlot(job: Job<T>): void {
    job.state = 'launched';
    slotsTaken++;
    ahead++;
  }

  function apply(job: Job<T>): void {
    if (job.pass) job.pass.enqueue();
    else admit(job);
  }

  function admit(job: Job<T>): void {
    if (job.stay && job.state === 'launched' && backlog.isOverdue(job.stay)) return drop(job, 'expired');
    stopWaiting(job);
    begin(job);
  }

  function refuse(job: Job<T>, error: unknown): void {
    if (job.state === 'queued') takeSlot(job);
    stopWaiting(job);
    onError(job, error);
  }

  function stopWaiting(job: Job<T>): void {
    if (job.state !== 'launched') return;
    job.state = 'running';
    backlog.remove(job.stay);
    onStart?.(job);
  }

  function present(job: Job<T>, value: unknown): unknown {
    return settled && value !== NO_VALUE ? { status: 'fulfilled', value, input: job.value } : value;
  }

  function onValue(job: Job<T>, value: unknown): void {
    const output = present(job, value);
    if (!holds?.(job, output)) emit(output);
  }

  function onError(job: Job<T>, error: unknown): void {
    if (recover && !job.isRecovering) {
      job.isRecovering = true;
      job.pass = undefined;
      runner(clock, {}, { ...owner, work: () => recover(error, job.value) })(job);
    } else if (settled) {
      end(job, { status: 'rejected', reason: error, input: job.value });
    } else {
      job.failure = { error };
      end(job, NO_VALUE);
    }
  }

  function end(job: Job<T>, lastOutput: unknown): void {
    enter();
    job.state = 'ended';
    slotsTaken--;
    if (job.failure) order.onFailure?.(job);
    if (!holds?.(job, lastOutput)) finish(job, lastOutput);
    leave();
  }

  /** The job is off the books before its last value goes out, so a subscriber who leaves on it cancels nothing. */
  function finish(job: Job<T>, lastOutput: unknown): void {
    if (retire(job) === 'gone') return;
    if (lastOutput !== NO_VALUE) emit(lastOutput);
    if (job.failure) fail(job.failure.error);
    onGone?.(job, 'ended');
  }

  function drop(job: Job<T>, reason: DropReason): void {
    const state = retire(job);
    if (state === 'gone') return;
    enter();
    cancel(job);
    reportDrop(job.value, reason === 'cancelled' && job.index === overflowed ? 'overflow' : reason);
    onGone?.(job, state);
    leave();
  }

  /** Takes a job off every list and count, and returns the state that it was in. */
  function retire(job: Job<T>): JobState {
    const { state, prev, next } = job;
    if (state === 'gone') return state;
    if (state === 'queued' || state === 'launched') backlog.remove(job.stay);
    if (state === 'launched' || state === 'running') slotsTaken--;
    if (state !== 'queued') ahead--;
    if (prev) prev.next = next;
    else oldest = next;
    if (next) next.prev = prev;
    else newest = prev;
    job.prev = job.next = undefined;
    job.state = 'gone';
    job.place?.leave();
    inside--;
    return state;
  }

  function clear(): void {
    while (oldest) drop(oldest, 'cancelled');
    order.clear?.();
  }

  const applicant = { admit, refuse };
  const owner: Owner<Job<T>> = {
    work: (job, task) => project(job.value, job.index, task),
    onDone: (job, lastValue) => end(job, present(job, lastValue)),
    onValue,
    onError,
    apply,
  };
  const begin = runner(clock, plan, owner);
  const stage = createStage<T>(subscriber, plan, {
    accept: receive,
    afterEvent: tellValve && (() => tellValve(order.isStalled?.() ? 0 : inside)),
    advance,
    clear,
  });
  const { enter, leave, emit, fail, reportDrop } = stage;
  const engine: Engine<T> = {
    ...stage,
    ...(needsJobs ? rankedReadyQueue() : plainReadyQueue()),
    oldest: () => oldest,
    clock,
    enlist,
    countIn,
    jobFor,
    refuse,
    finish,
    drop,
  };
  const order = createOrder(engine, plan);
  // Read once: orders differ in shape, which would make every lookup a slow one.
  const { accept, pick, holds, release, onStart, onGone, advance: prepare } = order;
  return engine;
}
