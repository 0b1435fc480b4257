import type { ObservableInput, OperatorFunction } from 'rxjs';
import type { Limiter } from '../limiter/limiter.js';
import { aBoolean, aDuration, anAmount, oneOf } from '../support/checks.js';
import { warn } from '../support/warn.js';
import type { Task } from '../task/task.js';
import { mapping } from './engine/engine.js';
import { optionsOf, type Output, type TaskOptions } from './engine/options.js';
import { flowSchema, planOf, taskSchema, type Plan } from './engine/plan.js';
import { NewestPerKey, type LatestMode } from './orders/newest-per-key.js';

/** The options of `latestOnly`. */
export interface LatestOnlyOptions<
  T,
  Recovery extends ObservableInput<unknown> = ObservableInput<unknown>,
  IsSettled extends boolean = boolean,
> extends TaskOptions<T, Recovery, IsSettled> {
  /**
   * What happens when a value arrives while work of its key is running.
   * - `'cancel'` (default): the work is aborted, and the new value starts.
   * - `'trailing'`: the work finishes, then the newest value runs, in place of any retry.
   * - `'live'`: as `'trailing'`, but work starts only once the messages that have arrived have been read. For feeds.
   * - `'leading'`: the work finishes, and the new value is dropped.
   * - `'overlap'`: the new value starts, and the work goes on until a newer task emits.
   */
  mode?: LatestMode;
  /** A value starts only once its key has been quiet for this long. Default 0. */
  debounce?: number;
  /** The longest that `debounce` may put off a start, counted from the first value that it holds. Default Infinity. */
  maxDebounce?: number;
  /** With `debounce`, a value that comes after a quiet spell of that length starts at once. Default false. */
  immediate?: boolean;
}

/**
 * Works on the newest value of each key, and really stops the work that has gone stale.
 *
 * ```text
 * source   a-b-------c-----|
 * a        --!                  its signal aborts
 * b          ----B|
 * c                  ----C|
 * output   ------B-------C-|
 * ```
 *
 * @example
 * query$.pipe(latestOnly((query, _, { signal }) => fetch(searchUrl(query), { signal })));
 * // each new query closes the connection of the one before
 *
 * const recover = async (error: unknown) => console.error(error);
 * quotes$.pipe(latestOnly(async quote => draw(quote), { mode: 'live', key: quote => quote.symbol, recover }));
 * // draws the newest quote of each symbol, however fast they come, and goes on if a draw fails
 */
export function latestOnly<
  T,
  Result extends ObservableInput<unknown>,
  Recovery extends ObservableInput<unknown> = never,
  IsSettled extends boolean = false,
>(
  project: (value: T, index: number, task: Task) => Result,
  options: LatestOnlyOptions<T, Recovery, IsSettled> | Limiter = {},
): OperatorFunction<T, Output<T, Result, Recovery, IsSettled>> {
  const given = optionsOf(options);
  // At most one value of a key ever waits, so concurrency and the queue's caps have no part here.
  const schema = {
    mode: oneOf('cancel', 'trailing', 'leading', 'overlap', 'live'),
    debounce: anAmount,
    maxDebounce: aDuration,
    immediate: aBoolean,
    ...taskSchema,
    ...flowSchema,
  };
  const plan = planOf('latestOnly', project, given, schema, { maxQueue: Infinity });
  if (!given.debounce) {
    if (given.immediate) warn('latestOnly: immediate does nothing without a debounce.');
    if (given.maxDebounce !== undefined) warn('latestOnly: maxDebounce does nothing without a debounce.');
  }
  return newestOf(plan, given);
}

/** The operator behind `latestOnly` and `typeahead`. */
export function newestOf<T, R>(
  plan: Plan<T>,
  { mode = 'cancel', debounce = 0, maxDebounce = Infinity, immediate = false }: LatestOnlyOptions<T>,
): OperatorFunction<T, R> {
  return mapping(plan, host => new NewestPerKey(host, { mode, debounce, maxDebounce, immediate }));
}
