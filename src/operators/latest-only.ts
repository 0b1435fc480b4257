import type { ObservableInput, OperatorFunction } from 'rxjs';
import { anAmount, checkOptions, oneOf } from '../support/checks.js';
import type { Task } from '../task/task.js';
import { mapping } from './engine/mapping.js';
import type { Output, TaskOptions } from './engine/options.js';
import { planOf } from './engine/plan.js';
import { NewestPerKey } from './orders/newest-per-key.js';

export interface LatestOnlyOptions<
  T,
  Recovery extends ObservableInput<unknown> = ObservableInput<unknown>,
  IsSettled extends boolean = boolean,
> extends TaskOptions<T, Recovery, IsSettled> {
  /**
   * What happens when a value arrives while work of its key is running.
   * - `'cancel'` (default): the work is aborted, and the new value starts.
   * - `'trailing'`: the work finishes, then the newest value runs.
   * - `'leading'`: the work finishes, and the new value is dropped.
   * - `'overlap'`: the new value starts, and the work goes on until a newer task emits.
   */
  mode?: 'cancel' | 'trailing' | 'leading' | 'overlap';
  /** A value starts only once its key has been quiet for this long. Default 0. */
  debounce?: number;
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
 */
export function latestOnly<
  T,
  Result extends ObservableInput<unknown>,
  Recovery extends ObservableInput<unknown> = never,
  IsSettled extends boolean = false,
>(
  project: (value: T, index: number, task: Task) => Result,
  options: LatestOnlyOptions<T, Recovery, IsSettled> = {},
): OperatorFunction<T, Output<T, Result | Recovery, IsSettled>> {
  const plan = planOf('latestOnly', project, options);
  checkOptions('latestOnly', options, { mode: oneOf('cancel', 'trailing', 'leading', 'overlap'), debounce: anAmount });
  const { mode = 'cancel', debounce = 0 } = options;
  // At most one value of a key ever waits, so concurrency and the queue options have no part here.
  Object.assign(plan, { concurrency: Infinity, maxQueue: Infinity, maxWait: undefined });
  return mapping(plan, engine => new NewestPerKey(engine, mode, debounce));
}
