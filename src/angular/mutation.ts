import { computed, DestroyRef, signal, untracked, type Signal } from '@angular/core';
import type { ObservableInput, ObservedValueOf } from 'rxjs';
import type { Limiter } from '../limiter/limiter.js';
import { optionsOf, type InputOrNothing } from '../operators/engine/options.js';
import { aFunction, anObject, aSignal, check, checkOptions } from '../support/checks.js';
import type { Task } from '../task/task.js';
import { anInjector, injectorFor, reporterFor, type InjectorOptions } from './injector.js';
import { pendingTask } from './pending-task.js';
import { RunQueue, type ModeOptions, type MutationResult } from './run-queue.js';

/** The options of `mutation`: a `mode`, and the options of the operator behind it. */
export type MutationOptions<T, Recovery extends InputOrNothing = InputOrNothing> = ModeOptions<T, Recovery> &
  InjectorOptions;

/** The options of one run of a mutation. */
export interface MutationRunOptions {
  /** Aborting it cancels this run, waiting or working, which then ends as dropped and `'cancelled'`. */
  signal?: AbortSignal;
}

/** What `mutation` returns: a way to run the work, and its state as signals. */
export interface Mutation<T, R> {
  /** Hands a value to the work. The promise never rejects: it says how this run ended. */
  readonly run: {
    /** This form takes options, such as a `signal` that cancels the run. */
    // eslint-disable-next-line @typescript-eslint/unified-signatures -- An optional argument would not take `map`'s index.
    (value: T, options: MutationRunOptions | undefined): Promise<MutationResult<R>>;
    /** This form fits a callback, as in `ids.map(remove.run)`. */
    (value: T): Promise<MutationResult<R>>;
  };
  /** Whether any run waits or works. */
  readonly isPending: Signal<boolean>;
  /** How many runs wait or work. */
  readonly pending: Signal<number>;
  /** The result of the last run that succeeded. */
  readonly value: Signal<R | undefined>;
  /** The reason of the last run that failed, until one succeeds. */
  readonly error: Signal<unknown>;
}

/** Options in a variable of the type `MutationOptions<T>` say nothing of what `recover` gives. */
type ValueOf<Result, Recovery> = ObservedValueOf<
  Result | (ObservableInput<unknown> extends Recovery ? never : Recovery)
>;

const NAME = 'mutation';

/**
 * Work that changes something, such as a save, with its state as signals. `mode` says what a run does while another
 * is under way. A failure does not end it, and destroying its injection context cancels its runs.
 *
 * @example
 * ```ts
 * readonly save = mutation((text: string) => this.http.put('/note', { text }), { mode: 'trailing', debounce: 500 });
 * // <textarea #box (input)="save.run(box.value)"></textarea> @if (save.isPending()) { Saving… }
 * ```
 */
export function mutation<
  T = void,
  Result extends ObservableInput<unknown> = ObservableInput<unknown>,
  Recovery extends InputOrNothing = never,
>(
  work: (value: T, task: Task) => Result,
  options: MutationOptions<T, Recovery> | Limiter = {},
): Mutation<T, ValueOf<Result, Recovery>> {
  type R = ValueOf<Result, Recovery>;
  check(NAME, 'work', work, aFunction);
  const { injector: given, ...others } = optionsOf(check(NAME, 'options', options, anObject));
  if (given !== undefined) check(NAME, 'injector', given, anInjector);
  const queue = new RunQueue<T, R>(work, others, fault => report(fault));
  const injector = injectorFor(mutation, { injector: given });
  const report = reporterFor(injector);
  injector.get(DestroyRef).onDestroy(() => queue.close());

  const setPending = pendingTask(injector);
  const pending = signal(0);
  const value = signal<R | undefined>(undefined);
  const error = signal<unknown>(undefined);

  const count = (change: number): void => {
    pending.update(runs => runs + change);
    setPending(pending() > 0);
  };
  const show = (result: MutationResult<R>): void => {
    if (result.status === 'fulfilled') value.set(result.value);
    if (result.status !== 'dropped') error.set(result.status === 'rejected' ? result.reason : undefined);
    count(-1);
  };
  // Untracked, so that an effect that calls `run` depends on neither these signals nor those that the work reads.
  const run = (input: T, runOptions?: unknown): Promise<MutationResult<R>> => {
    const abortSignal = signalIn(runOptions);
    return new Promise(resolve =>
      untracked(() => {
        count(1);
        queue.add(input, abortSignal, result => {
          untracked(() => show(result));
          resolve(result);
        });
      }),
    );
  };

  return {
    run,
    isPending: computed(() => pending() > 0),
    pending: pending.asReadonly(),
    value: value.asReadonly(),
    error: error.asReadonly(),
  };
}

/** As a callback, `run` is given other second arguments, such as an index. */
function signalIn(options: unknown): AbortSignal | undefined {
  if (typeof options !== 'object' || !options) return undefined;
  checkOptions("mutation's run", options, { signal: aSignal });
  return (options as MutationRunOptions).signal;
}
