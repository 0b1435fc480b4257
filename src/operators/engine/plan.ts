import type { Observable } from 'rxjs';
import { GATE } from '../../support/brands.js';
import {
  aBoolean,
  aFunction,
  aLimiter,
  anything,
  aPositive,
  aScheduler,
  aSize,
  aString,
  aValve,
  check,
  checkedCopy,
  type Schema,
} from '../../support/checks.js';
import { DEFAULT_MAX_QUEUE, queueSchema, type Overflow } from '../../support/wait-list.js';
import { warn } from '../../support/warn.js';
import type { Gate, RunPolicy } from '../../task/call.js';
import { isStream, type Expected, type Result } from '../../task/result.js';
import { retryPolicy } from '../../task/retry.js';
import type { ProgressTask } from '../../task/task.js';
import { causesOf } from './cancellations.js';
import type { QueueOptions, TaskOptions } from './options.js';
import type { PauseSwitch } from './pause-switch.js';
import { firstState, type TaskState } from './task-state.js';

type Options<T> = TaskOptions<T> & QueueOptions & { concurrency?: number; flushOn?: Observable<unknown> };

/** An operator's arguments, checked once and shared by all its subscriptions. */
export interface Plan<T> extends Omit<Options<T>, 'retry' | 'limiter' | 'timeout' | 'onState' | 'cancelOn'>, RunPolicy {
  project: (value: T, index: number, task: ProgressTask) => unknown;
  /** What `project` is meant to return. */
  returns: Expected;
  /** Is applied to each stream that `project` or `recover` returns. */
  adapt: ((stream: Observable<unknown>, value: T) => Observable<unknown>) | undefined;
  /** The limiter's. */
  gate: Gate | undefined;
  /** Gives an observable of the reason for the task's signal. */
  cancelOn: ((value: T) => Observable<unknown> | undefined) | undefined;
  holder: PauseSwitch | undefined;
  /** Whether the value is spared the debounce. */
  isUrgent: ((value: T) => boolean) | undefined;
  onState: ((state: TaskState) => void) | undefined;
  /** Whatever is built on an operator has values and positions of its own to show. */
  firstState: (value: T, index: number) => TaskState;
  /** Sees each state as it comes about, and returns the one for `onState`. The books may be half done, so it calls no user. */
  noteState: ((state: TaskState, value: T) => TaskState) | undefined;
  concurrency: number;
  /** Whether `concurrency` counts the keys that have running tasks, and not the tasks. */
  keysShareSlots: boolean;
  /** How many jobs may be launched and not fully emitted. Unset, it follows the concurrency: see `maxAheadOf`. */
  maxAhead: number | undefined;
  maxQueue: number;
  overflow: Overflow;
  /** Whether values may be dropped while they wait, so that the wait list has a part to play. */
  mayEvict: boolean;
}

/** The options of every operator that has a plan. */
export const valueSchema: Schema = {
  key: aFunction,
  weight: aFunction,
  label: aString,
  onDrop: aFunction,
  scheduler: aScheduler,
};

export const taskSchema: Schema = {
  timeout: aPositive,
  retry: anything,
  recover: aFunction,
  settled: aBoolean,
  limiter: aLimiter,
  priority: aFunction,
  cancelOn: aFunction,
  onState: aFunction,
  ...valueSchema,
};

export const flowSchema: Schema = { drainOnError: aBoolean, valve: aValve };

/** Of an operator that queues values and runs tasks. */
export const queuedTaskSchema: Schema = { concurrency: aSize, ...taskSchema, ...queueSchema, ...flowSchema };

/** `schema` has all the operator's options, and any other is ignored. `fixed` has what the operator itself decides. */
export function planOf<T>(
  name: string,
  project: Plan<T>['project'],
  options: Options<T>,
  schema: Schema,
  fixed?: Partial<Plan<T>>,
): Plan<T> {
  check(name, 'project', project, aFunction);
  const checked = checkedCopy(name, options, schema);
  const {
    concurrency = Infinity,
    maxQueue = DEFAULT_MAX_QUEUE,
    overflow = 'error',
    maxWait,
    limiter,
    cancelOn,
  } = checked;
  // The spread is not first, since V8 would then give each plan a shape of its own, which is slow to read.
  return {
    name,
    project,
    returns: 'a stream',
    adapt: undefined,
    ...checked,
    cancelOn: cancelOn && (value => causesOf(name, cancelOn(value))),
    holder: undefined,
    isUrgent: undefined,
    onState: checked.onState as Plan<T>['onState'],
    firstState,
    noteState: undefined,
    concurrency,
    keysShareSlots: false,
    maxAhead: Infinity,
    maxQueue,
    overflow,
    retry: retryPolicy(name, checked.retry),
    gate: limiter?.[GATE],
    mayEvict: overflow !== 'error' || maxWait !== undefined,
    ...fixed,
  };
}

export function adapted<T>({ adapt }: Plan<T>, result: Result, value: T): Result {
  return adapt && isStream(result) ? adapt(result, value) : result;
}

/** For an operator whose `concurrency` counts keys. */
export function warnIfOneKey<T>({ name, concurrency, key }: Plan<T>): void {
  if (key || concurrency === 1 || concurrency === Infinity) return;
  const remedy = "Give a key, or to run any values side by side, use concurrentMap or mode: 'concurrent'";
  warn(`${name}: concurrency counts keys, so it does nothing without a key. ${remedy}.`);
}

/** How many tasks can run at once just now, since the limiter's concurrency may change. */
export function slotsOf<T>({ concurrency, gate }: Plan<T>): number {
  return gate ? Math.min(concurrency, gate.concurrency) : concurrency;
}

export function maxAheadOf<T>({ maxAhead, concurrency, gate }: Plan<T>): number {
  if (maxAhead !== undefined) return maxAhead;
  if (!gate || concurrency < Infinity) return Math.max(1024, 4 * concurrency);
  // A value that is held back in the operator escapes the limiter: its keys' turns, its caps, and `clear()`.
  return Math.max(100_000, 4 * gate.concurrency);
}
