import { computed, DestroyRef, signal, untracked, type Signal } from '@angular/core';
import type { ObservableInput, ObservedValueOf } from 'rxjs';
import type { Limiter } from '../limiter/limiter.js';
import { optionsOf, type InputOrNothing } from '../operators/engine/options.js';
import type { TaskState } from '../operators/engine/task-state.js';
import { QueueCore } from '../queue/queue-core.js';
import type {
  RunFunction,
  RunOptions,
  RunResult,
  TaskCounts,
  TaskQueueCommands,
  TaskQueueOptions,
  ValueOf,
} from '../queue/types.js';
import { anObject, check, warnOfSurplus } from '../support/checks.js';
import type { ProgressTask } from '../task/task.js';
import { anInjector, injectorFor, reporterFor, type InjectorOptions } from './injector.js';
import { ItemSignals, Tick } from './item-signals.js';
import { pendingTask } from './pending-task.js';

/** The options of `mutation`: those of `taskQueue`, and an `injector`. */
export type MutationOptions<T, Recovery extends InputOrNothing = InputOrNothing, R = unknown> = TaskQueueOptions<
  T,
  Recovery,
  R
> &
  InjectorOptions;

/** The options of one run of a mutation. */
export type MutationRunOptions = RunOptions;

/** How one run of a mutation ended. */
export type MutationResult<R> = RunResult<R>;

/** The core of a mutation, and all that a stand-in needs: a way to run the work, and how its runs stand together. */
export interface Mutation<T, R> {
  /** Hands a value to the work. The promise never rejects: it says how this run ended. */
  readonly run: RunFunction<T, R>;
  /** Whether any run waits or works. */
  readonly isPending: Signal<boolean>;
  /** How many runs wait or work. */
  readonly pending: Signal<number>;
  /** The result of the last run that succeeded. */
  readonly value: Signal<R | undefined>;
  /** The reason of the last run that failed, until one succeeds. */
  readonly error: Signal<unknown>;
}

/** What `mutation` returns: a `taskQueue` whose readers are signals. `state`, `items` and `counts` need the `id` option. */
export interface MutationQueue<T, R> extends Mutation<T, R>, TaskQueueCommands {
  /** The item's state. A template or `computed` that reads it depends on this item alone, even before its first run. */
  readonly state: (id: unknown) => TaskState<T, R> | undefined;
  /** The state of every item, in the order of their first runs. */
  readonly items: Signal<readonly TaskState<T, R>[]>;
  /** The figures for a progress bar. */
  readonly counts: Signal<TaskCounts>;
  /** True between `pause` and `resume`. */
  readonly isPaused: Signal<boolean>;
}

const NAME = 'mutation';

/**
 * `taskQueue` for Angular: work that changes something, with its state as signals. `mode` says what a run does while
 * another is under way. A failure does not end it, and destroying its injection context cancels its runs.
 *
 * @example
 * ```ts
 * readonly archive = mutation((id: number) => this.http.put(`/api/rows/${id}`, {}),
 *   { mode: 'concurrent', concurrency: 5, retry: 2, id: id => id });
 * // {{ archive.state(row.id)?.status }} <progress [value]="archive.counts().progress"></progress>
 * ```
 */
export function mutation<
  T = void,
  Result extends ObservableInput<unknown> = ObservableInput<unknown>,
  Recovery extends InputOrNothing = never,
>(
  work: (value: T, task: ProgressTask) => Result,
  options: MutationOptions<T, Recovery, ObservedValueOf<Result>> | Limiter = {},
): MutationQueue<T, ValueOf<Result, Recovery>> {
  type R = ValueOf<Result, Recovery>;
  warnOfSurplus(NAME, arguments, 2);
  const { injector: given, ...others } = optionsOf(check(NAME, 'options', options, anObject));
  if (given !== undefined) check(NAME, 'injector', given, anInjector);
  const pending = signal(0);
  const value = signal<R | undefined>(undefined);
  const error = signal<unknown>(undefined);
  const [itemTick, pauseTick] = [new Tick(), new Tick()];
  const items = new ItemSignals(id => queue.readers.state(id));

  const queue: QueueCore<T, R> = new QueueCore(work, others, {
    name: NAME,
    report: fault => report(fault),
    onItem(id, isNew) {
      items.onChange(id, isNew);
      itemTick.tick();
    },
    onPause: () => pauseTick.tick(),
    onRun: () => pending.update(runs => runs + 1),
    onResult: result =>
      untracked(() => {
        if (result.status === 'fulfilled') value.set(result.value);
        if (result.status !== 'dropped') error.set(result.status === 'rejected' ? result.reason : undefined);
        pending.update(runs => runs - 1);
      }),
  });
  const injector = injectorFor(mutation, { injector: given });
  const report = reporterFor(injector);
  const setPending = pendingTask(injector);
  queue.changes$.subscribe(() => setPending(queue.isBusy));
  injector.get(DestroyRef).onDestroy(queue.close);

  return {
    ...withoutTracking({ ...queue.commands, run: queue.run }),
    state: id => items.read(id),
    items: signalOn(itemTick, queue.readers.items),
    counts: signalOn(itemTick, queue.readers.counts),
    isPaused: signalOn(pauseTick, queue.readers.isPaused),
    isPending: computed(() => pending() > 0),
    pending: pending.asReadonly(),
    value: value.asReadonly(),
    error: error.asReadonly(),
  };
}

function signalOn<T>(tick: Tick, read: () => T): Signal<T> {
  return computed(() => {
    tick.read();
    return read();
  });
}

/** So that an effect that gives a command depends on neither our signals nor those that the work reads. */
function withoutTracking<Commands extends Record<string, (...args: never[]) => unknown>>(commands: Commands): Commands {
  const entries = Object.entries(commands).map(([name, command]) => [
    name,
    (...args: never[]) => untracked(() => command(...args)),
  ]);
  return Object.fromEntries(entries) as Commands;
}
