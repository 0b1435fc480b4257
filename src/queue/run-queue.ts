import { defaultIfEmpty, Observable, Subject, takeLast, type OperatorFunction, type Subscription } from 'rxjs';
import { concurrentOf, type ConcurrentMapOptions } from '../operators/concurrent-map.js';
import { causesOf } from '../operators/engine/cancellations.js';
import type { DropReason, Settled } from '../operators/engine/options.js';
import type { PauseSwitch } from '../operators/engine/pause-switch.js';
import type { Plan } from '../operators/engine/plan.js';
import { anObservable } from '../operators/engine/stage.js';
import { firstState, type TaskState } from '../operators/engine/task-state.js';
import { latestOf, type LatestOnlyOptions } from '../operators/latest-only.js';
import { MODES, type LatestMode } from '../operators/orders/latest-modes.js';
import { serialOf } from '../operators/serial-queue.js';
import { aFinite, aFunction, check, checkNoPromise, oneOf } from '../support/checks.js';
import { runIn } from '../support/context.js';
import { QueueOverflowError } from '../support/errors/queue-overflow-error.js';
import { DEFAULT_MAX_QUEUE } from '../support/wait-list.js';
import type { ProgressTask } from '../task/task.js';
import type { TaskRun } from './task-run.js';
import type { RunResult } from './types.js';

export type Work<T> = (value: T, task: ProgressTask) => unknown;

/** The options of all the modes together. */
export type ModeOptions<T> = Omit<LatestOnlyOptions<T>, 'mode'> &
  ConcurrentMapOptions<T> & { mode?: 'serial' | 'concurrent' | LatestMode };

/** Whoever makes the runs. */
export interface RunOwner<T, R> {
  readonly name: string;
  readonly pause: PauseSwitch;
  /** The run has a new state. The operator's books may be half done, so this calls no user. */
  noteState(run: TaskRun<T, R>, state: TaskState<T, R>, before: TaskState<T, R> | undefined): void;
  /** The same, once they are straight. */
  afterState(): void;
  onResult(result: RunResult<R>): void;
  /** Hears of a fault that belongs to no run that could still fail. */
  report(fault: unknown): void;
}

/** Sends runs through the operator of a mode, and tells each how it ended. What fails one run ends no other. */
export class RunQueue<T, R> {
  #isClosed = false;
  #input = new Subject<TaskRun<T, R>>();
  #subscription: Subscription;
  readonly #flushes = new Subject<void>();
  readonly #flushOn: Subscription | undefined;
  readonly #operator: OperatorFunction<TaskRun<T, R>, Settled<TaskRun<T, R>, R>>;
  readonly #options: ModeOptions<T>;
  readonly #owner: RunOwner<T, R>;

  constructor(work: Work<T>, options: ModeOptions<T>, owner: RunOwner<T, R>) {
    this.#options = options;
    this.#owner = owner;
    this.#operator = this.#operatorFor(work);
    this.#subscription = this.#connect();
    const { flushOn } = options;
    if (flushOn !== undefined) check(owner.name, 'flushOn', flushOn, anObservable);
    this.#flushOn = flushOn?.subscribe({ next: () => this.flush(), error: (fault: unknown) => owner.report(fault) });
  }

  add(run: TaskRun<T, R>, signal: AbortSignal | undefined): void {
    if (this.#isClosed) run.refuse();
    else if (!run.failure) this.#prepare(run, signal);
    this.#input.next(run);
  }

  flush(): void {
    this.#flushes.next();
  }

  /** Unsubscribing cancels all at once, so that none starts in the slot of another. */
  cancelAll(): void {
    const subscription = this.#subscription;
    this.#input = new Subject();
    this.#subscription = this.#connect();
    subscription.unsubscribe();
  }

  close(): void {
    this.#isClosed = true;
    this.#flushOn?.unsubscribe();
    this.cancelAll();
  }

  #connect(): Subscription {
    return this.#input.pipe(this.#operator).subscribe(({ input, ...result }) => this.#end(input, result));
  }

  /** Asks the user's callbacks here, since a throw inside the operator would end the stream. */
  #prepare(run: TaskRun<T, R>, signal: AbortSignal | undefined): void {
    const { key, priority, weight, cancelOn } = this.#options;
    const { name } = this.#owner;
    const { value } = run;
    try {
      if (key) run.key = checkNoPromise(name, 'the result of key', key(value));
      if (weight) run.weight = weight(value);
      if (priority) run.priority = check(name, 'the result of priority', priority(value), aFinite);
      run.cancelOn(causesOf(name, signal), causesOf(name, cancelOn?.(value)));
    } catch (reason) {
      run.refuse({ reason });
    }
  }

  #operatorFor(work: Work<T>): OperatorFunction<TaskRun<T, R>, Settled<TaskRun<T, R>, R>> {
    type Run = TaskRun<T, R>;
    const { name, pause } = this.#owner;
    const { mode = 'serial', ...given } = this.#options;
    const { key, priority, weight, cancelOn, recover, onDrop, onState, ordered = false, overflow = 'error' } = given;
    check(name, 'mode', mode, oneOf('serial', 'concurrent', ...Object.keys(MODES)));
    for (const [option, callback] of Object.entries({ key, priority, weight, cancelOn, recover, onDrop, onState })) {
      if (callback !== undefined) check(name, option, callback, aFunction);
    }

    const project = (run: Run, _index: number, task: ProgressTask): unknown =>
      runIn(run.context, work, run.value, task);
    // The operator's callbacks get a run, and the user's get its value. Any other option passes as it is.
    const options = {
      ...given,
      key: key && ((run: Run) => run.key),
      priority: priority && ((run: Run) => run.priority),
      weight: weight && ((run: Run) => run.weight),
      recover: recover && ((error: unknown, run: Run) => runIn(run.context, recover, error, run.value)),
      onDrop: (run: Run, reason: DropReason) => this.#drop(run, reason),
      cancelOn: undefined,
      onState: undefined,
      settled: true,
    };
    const fixed: Partial<Plan<Run>> = {
      returns: 'one result',
      adapt: lastOf,
      cancelOn: run => run.causes,
      firstState: run => firstState(run.value, run.index),
      noteState: (state, run) => this.#noteState(run, state as TaskState<T, R>),
      onState: state => this.#tell(state as TaskState<T, R>),
      flushOn: this.#flushes,
      holder: pause,
      isUrgent: run => run.isRetry,
    };
    if (mode !== 'serial' && mode !== 'concurrent') return latestOf(name, project, { ...options, mode }, fixed);
    // The operator's own error would end the stream, so `#noteState` raises it for the one run.
    const queued = { ...options, overflow: overflow === 'error' ? 'drop-newest' : overflow } as const;
    return mode === 'serial'
      ? serialOf(name, project, queued, fixed)
      : concurrentOf(name, project, { ...queued, ordered }, fixed);
  }

  #noteState(run: TaskRun<T, R>, given: TaskState<T, R>): TaskState<T, R> {
    const isDropped = given.status === 'dropped';
    if (isDropped && given.reason === 'overflow') run.failure = this.#overflowFailure();
    const state =
      isDropped && run.failure ? Object.freeze({ ...given, status: 'rejected' as const, ...run.failure }) : given;
    const before = run.state;
    run.state = state;
    this.#owner.noteState(run, state, before);
    return state;
  }

  #overflowFailure(): TaskRun<T, R>['failure'] {
    const { label, overflow = 'error', maxQueue = DEFAULT_MAX_QUEUE } = this.#options;
    if (overflow !== 'error') return undefined;
    const remedies = "Raise maxQueue, or set overflow to 'drop-oldest' or 'drop-newest'";
    return { reason: new QueueOverflowError(this.#owner.name, maxQueue, remedies, { label }) };
  }

  #tell(state: TaskState<T, R>): void {
    this.#shielded(() => this.#options.onState?.(state));
    this.#owner.afterState();
  }

  #drop(run: TaskRun<T, R>, reason: DropReason): void {
    if (run.failure) return this.#end(run, { status: 'rejected', ...run.failure });
    this.#end(run, { status: 'dropped', reason });
    this.#shielded(() => this.#options.onDrop?.(run.value, reason));
  }

  #end(run: TaskRun<T, R>, result: RunResult<R>): void {
    const { resolve } = run;
    if (!resolve) return;
    run.resolve = undefined;
    this.#owner.onResult(result);
    resolve(result);
  }

  #shielded(callback: () => void): void {
    try {
      callback();
    } catch (fault) {
      this.#owner.report(fault);
    }
  }
}

/** Gives exactly one value, as the stream ends, so that each run has one result. */
function lastOf<T, R>(stream: Observable<unknown>, { context }: TaskRun<T, R>): Observable<unknown> {
  const last = stream.pipe(takeLast(1), defaultIfEmpty(undefined));
  return new Observable(subscriber => runIn(context, () => last.subscribe(subscriber)));
}
