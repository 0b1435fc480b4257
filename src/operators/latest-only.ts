import type { Observable, ObservableInput, ObservedValueOf, OperatorFunction } from 'rxjs';
import type { Limiter } from '../limiter/limiter.js';
import { aBoolean, aDuration, anAmount, aSize, oneOf, warnOfSurplus } from '../support/checks.js';
import { warn } from '../support/warn.js';
import type { ProgressTask } from '../task/task.js';
import { mapping } from './engine/engine.js';
import { optionsOf, type InputOrNothing, type Output, type TaskOptions } from './engine/options.js';
import { flowSchema, planOf, taskSchema, warnIfOneKey, type Plan } from './engine/plan.js';
import { anObservable } from './engine/stage.js';
import { MODES, type LatestMode } from './orders/latest-modes.js';
import { NewestPerKey } from './orders/newest-per-key.js';

/** The options of `latestOnly`. */
export interface LatestOnlyOptions<
  T,
  Recovery extends InputOrNothing = InputOrNothing,
  IsSettled extends boolean = boolean,
  R = unknown,
> extends TaskOptions<T, Recovery, IsSettled, R> {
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
  /** Each value ends every pending debounce at once: for Enter, a Save button, or a tab that is hidden. */
  flushOn?: Observable<unknown>;
  /** How many keys may work at once. A key that waits for a slot starts with its newest value. Default Infinity. */
  concurrency?: number;
}

/** In `'live'` mode the function may return nothing, as one that draws does. That value then gives no result. */
export function latestOnly<
  T,
  Result extends InputOrNothing,
  Recovery extends InputOrNothing = never,
  IsSettled extends boolean = false,
>(
  project: (value: T, index: number, task: ProgressTask) => Result,
  options: LatestOnlyOptions<T, Recovery, IsSettled, ObservedValueOf<Result>> & { mode: 'live' },
): OperatorFunction<T, Output<T, Result, Recovery, IsSettled>>;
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
 * quotes$.pipe(latestOnly(draw, { mode: 'live', key: quote => quote.symbol, recover: console.error }));
 * // draws the newest quote of each symbol, however fast they come, and goes on if a draw fails
 */
export function latestOnly<
  T,
  Result extends ObservableInput<unknown>,
  Recovery extends InputOrNothing = never,
  IsSettled extends boolean = false,
>(
  project: (value: T, index: number, task: ProgressTask) => Result,
  options?: LatestOnlyOptions<T, Recovery, IsSettled, ObservedValueOf<Result>> | Limiter,
): OperatorFunction<T, Output<T, Result, Recovery, IsSettled>>;
export function latestOnly<T>(
  project: Plan<T>['project'],
  options: LatestOnlyOptions<T> | Limiter = {},
): OperatorFunction<T, unknown> {
  warnOfSurplus('latestOnly', arguments, 2);
  return latestOf('latestOnly', project, optionsOf(options));
}

/** The operator, under the name of whatever is built on it. */
export function latestOf<T, R>(
  name: string,
  project: Plan<T>['project'],
  options: LatestOnlyOptions<T>,
  fixed?: Partial<Plan<T>>,
): OperatorFunction<T, R> {
  // At most one value of a key ever waits, so the queue's caps have no part here.
  const schema = {
    mode: oneOf(...Object.keys(MODES)),
    debounce: anAmount,
    maxDebounce: aDuration,
    immediate: aBoolean,
    flushOn: anObservable,
    concurrency: aSize,
    ...taskSchema,
    ...flowSchema,
  };
  const plan = planOf(name, project, options, schema, { maxQueue: Infinity });
  const { mode = 'cancel', debounce, maxDebounce, immediate, flushOn } = options;
  const { isFeed, overlaps = false } = MODES[mode];
  warnIfOneKey(plan);
  if (!debounce) {
    if (immediate) warn(`${name}: immediate does nothing without a debounce.`);
    if (maxDebounce !== undefined) warn(`${name}: maxDebounce does nothing without a debounce.`);
    if (flushOn) warn(`${name}: flushOn does nothing without a debounce.`);
  }
  const returns = isFeed ? 'a stream or nothing' : 'a stream';
  return newestOf(Object.assign(plan, { returns, keysShareSlots: overlaps }, fixed), options);
}

/** The operator behind `latestOnly` and `typeahead`. */
export function newestOf<T, R>(
  plan: Plan<T>,
  { mode = 'cancel', debounce = 0, maxDebounce = Infinity, immediate = false }: LatestOnlyOptions<T>,
): OperatorFunction<T, R> {
  return mapping(plan, host => new NewestPerKey(host, MODES[mode], { debounce, maxDebounce, immediate }));
}
