import type { Observable, ObservableInput, ObservedValueOf } from 'rxjs';
import type { ConcurrentMapOptions } from '../operators/concurrent-map.js';
import type { DropReason, InputOrNothing } from '../operators/engine/options.js';
import type { TaskState } from '../operators/engine/task-state.js';
import type { LatestOnlyOptions } from '../operators/latest-only.js';
import type { LatestMode } from '../operators/orders/latest-modes.js';
import type { SerialQueueOptions } from '../operators/serial-queue.js';

/** The options of `taskQueue`: a `mode`, the options of the operator behind that mode, and an `id`. */
export type TaskQueueOptions<T, Recovery extends InputOrNothing = InputOrNothing, R = unknown> = (
  | ({ mode?: 'serial' } & Omit<SerialQueueOptions<T, Recovery, boolean, R>, 'settled'>)
  | ({ mode: 'concurrent' } & Omit<ConcurrentMapOptions<T, Recovery, boolean, R>, 'settled'>)
  | ({ mode: LatestMode } & Omit<LatestOnlyOptions<T, Recovery, boolean, R>, 'settled'>)
) & {
  /**
   * Names the item that a value is for, so that its state is remembered until it is forgotten. Ids compare as `Map` keys
   * do. Which values wait for or replace each other is up to `key`. Default: nothing is remembered.
   */
  id?: (value: T) => unknown;
};

/** The value of a run. Options in a variable of a type such as `TaskQueueOptions<T>` say nothing of what `recover` gives. */
export type ValueOf<Result, Recovery> = ObservedValueOf<
  Result | (ObservableInput<unknown> extends Recovery ? never : Recovery)
>;

/** The options of one run. */
export interface RunOptions {
  /** Aborting it cancels this run, waiting or working, which then ends as dropped and `'cancelled'`. */
  signal?: AbortSignal;
}

/** How one run ended. */
export type RunResult<R> =
  | {
      /** The work succeeded. */
      status: 'fulfilled';
      /** Its last result. */
      value: R;
    }
  | {
      /** The work failed, after any retries. */
      status: 'rejected';
      /** Its error. */
      reason: unknown;
    }
  | {
      /** The run never started, or was stopped. */
      status: 'dropped';
      /** Why. */
      reason: DropReason;
    };

/** Hands a value to the work. The promise never rejects: it says how this run ended. */
export interface RunFunction<T, R> {
  /** This form takes options, such as a `signal` that cancels the run. */
  // eslint-disable-next-line @typescript-eslint/unified-signatures -- An optional argument would not take `map`'s index.
  (value: T, options: RunOptions | undefined): Promise<RunResult<R>>;
  /** This form fits a callback, as in `ids.map(remove.run)`. */
  (value: T): Promise<RunResult<R>>;
}

/** How many items have each status. */
export interface TaskCounts {
  /** All of them. */
  readonly total: number;
  /** Those that have not started. */
  readonly waiting: number;
  /** Those with an attempt under way. */
  readonly running: number;
  /** Those between two attempts. */
  readonly retrying: number;
  /** Those that succeeded. */
  readonly fulfilled: number;
  /** Those that failed. */
  readonly rejected: number;
  /** Those that were cancelled or turned away. */
  readonly dropped: number;
  /** The mean progress of the items, where one that has ended counts as 1. With no items it is 0. */
  readonly progress: number;
}

/** What a screen reads. All but `isPaused` need the `id` option. */
export interface TaskQueueReaders<T, R> {
  /** The item's state: that of a run that is under way, or else of its newest that was not superseded or turned away as busy. */
  readonly state: (id: unknown) => TaskState<T, R> | undefined;
  /** The state of every item, in the order of their first runs. It is the same array until one of them changes. */
  readonly items: () => readonly TaskState<T, R>[];
  /** The figures for a progress bar. It is the same object until one of them changes. */
  readonly counts: () => TaskCounts;
  /** True between `pause` and `resume`. */
  readonly isPaused: () => boolean;
}

/** What a screen's buttons call. Those that take or touch an item need the `id` option, and ignore an unknown id. */
export interface TaskQueueCommands {
  /** Cancels the item's runs, waiting or working. */
  readonly cancel: (id: unknown) => void;
  /** Cancels every run. The queue takes new ones. */
  readonly cancelAll: () => void;
  /** Runs a rejected or dropped item again, with the value that it shows and no debounce. */
  readonly retry: (id: unknown) => void;
  /** Runs every rejected item again. */
  readonly retryFailed: () => void;
  /** Cancels the item, and takes it off the list. */
  readonly forget: (id: unknown) => void;
  /** Takes every fulfilled, rejected and dropped item off the list. */
  readonly forgetEnded: () => void;
  /** Running tasks go on, and nothing else of this queue starts: no retry, and nothing that waits at a limiter. */
  readonly pause: () => void;
  /** Ends `pause`. */
  readonly resume: () => void;
  /**
   * Ends the debounces, and resolves once nothing waits or runs. It gives true unless an item stands rejected, or with no
   * `id`, unless the last run was. So it can be a route guard.
   */
  readonly flush: () => Promise<boolean>;
}

/** What `taskQueue` returns. Every member is safe to destructure. */
export interface TaskQueue<T, R> extends TaskQueueReaders<T, R>, TaskQueueCommands {
  /** Hands a value to the work. The promise never rejects: it says how this run ended. */
  readonly run: RunFunction<T, R>;
  /** Emits the readers, in a new object, on subscription and after each change. */
  readonly changes$: Observable<TaskQueueReaders<T, R>>;
  /** Cancels every run, and each later one, and completes `changes$`. */
  readonly close: () => void;
}
