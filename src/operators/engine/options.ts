import type { Observable, ObservableInput, ObservedValueOf, SchedulerLike } from 'rxjs';
import type { Valve } from '../../flow/valve.js';
import type { Limiter } from '../../limiter/limiter.js';
import { isLimiter } from '../../support/checks.js';
import type { Overflow } from '../../support/wait-list.js';
import type { RetryOptions } from '../../task/retry.js';
import type { Task } from '../../task/task.js';
import type { TaskState } from './task-state.js';

/** The function of `mergeMap`, with a `task` as its third argument. */
export type Project<T, R> = (value: T, index: number, task: Task) => ObservableInput<R>;

/**
 * Why a value was dropped: the queue was full (`'overflow'`), it waited for all of `maxWait` (`'expired'`), a newer
 * value took its place (`'superseded'`), an older one was still running (`'busy'`), or it was `'cancelled'`.
 */
export type DropReason = 'overflow' | 'expired' | 'superseded' | 'busy' | 'cancelled';

/** Cancels a value when it emits or aborts. `undefined` is for a value that cannot be cancelled. */
export type CancelTrigger = Observable<unknown> | AbortSignal | undefined;

/** What `settled: true` emits. */
export type Settled<T, R> =
  | {
      /** The task gave a result. */
      status: 'fulfilled';
      /** The result. */
      value: R;
      /** The value that the task was given. */
      input: T;
    }
  | {
      /** The task failed, after any retries. */
      status: 'rejected';
      /** Its error. */
      reason: unknown;
      /** The value that the task was given. */
      input: T;
    };

/** What an operator's function returns where it may also return nothing. */
// eslint-disable-next-line @typescript-eslint/no-invalid-void-type -- `undefined` would not take `console.error`.
export type InputOrNothing = ObservableInput<unknown> | void;

/** What a mapping operator emits, given what its tasks and `recover` return, and its `settled` option. */
export type Output<T, Result, Recovery, IsSettled extends boolean> =
  // Options in a variable of a type such as `ConcurrentMapOptions<number>` say nothing of either.
  [ObservableInput<unknown>, boolean] extends [Recovery, IsSettled]
    ? ObservedValueOf<Result>
    : IsSettled extends true
      ? Settled<T, ObservedValueOf<Result | Recovery>>
      : ObservedValueOf<Result | Recovery>;

/** The options that all the operators with a queue or a task share. */
export interface StageOptions<T> {
  /** Hears of every value that neither finishes nor fails. */
  onDrop?: (value: T, reason: DropReason) => void;
  /** The source of time. Default `asyncScheduler`. */
  scheduler?: SchedulerLike;
}

/** The options of every operator that runs a task for each value. */
export interface TaskOptions<
  T,
  Recovery extends InputOrNothing = InputOrNothing,
  IsSettled extends boolean = boolean,
  R = unknown,
> extends StageOptions<T> {
  /** Fails an attempt with `TaskTimeoutError` this long after its start. Waiting does not count. Default: none. */
  timeout?: number;
  /** How often a failed task is tried again. Default 0. */
  retry?: number | RetryOptions;
  /** Stands in for a task that has failed for good. If it returns nothing, the value stays failed, and the stream goes on. */
  recover?: (error: unknown, value: T) => Recovery;
  /** Emits each result and each failure as a `Settled`, so that a failure does not end the stream. Default false. */
  settled?: IsSettled;
  /** Every attempt, retries too, takes a permit from it at the moment it starts. */
  limiter?: Limiter;
  /** The value's key: at the limiter, and in `serialQueue` and `latestOnly`. Compared as `Map` keys are. */
  key?: (value: T) => unknown;
  /** Among waiting values, higher starts first. A finite number; default 0. */
  priority?: (value: T) => number;
  /** The value's cost under the limiter's rate rules. Default 1. */
  weight?: (value: T) => number;
  /** Cancels one value, wherever it is, and the stream goes on. The value goes to `onDrop` as `'cancelled'`. */
  cancelOn?: (value: T) => CancelTrigger;
  /** Gets a value's new state at each change: as it waits, starts, makes progress, is to be retried, and ends. */
  // eslint-disable-next-line @typescript-eslint/no-invalid-void-type -- As a method, it takes a narrower `TaskState` too.
  onState?(this: void, state: TaskState<T, R>): void;
  /** Names the operator's tasks in errors, and in its limiter's `inspect()` and `calls$`. */
  label?: string;
}

/** How many values may wait, for how long, and what happens to the rest. */
export interface QueueOptions {
  /** How many values may wait to start, here or at the limiter. Default 2,000,000. */
  maxQueue?: number;
  /** What happens past `maxQueue`. Default `'error'`, a `QueueOverflowError`. */
  overflow?: Overflow;
  /** A value that has waited this long is dropped as `'expired'`. Default: no limit. */
  maxWait?: number;
  /** On a source error, finish the accepted values first. Default false, as in RxJS. */
  drainOnError?: boolean;
  /** Is told the backlog, so that the source can pause. */
  valve?: Valve;
}

/** A limiter given in place of the options means `{ limiter }`. */
export function optionsOf<Given extends object>(options: Given | Limiter): Given {
  return (isLimiter(options) ? { limiter: options } : options) as Given;
}
