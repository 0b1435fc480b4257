import type { ObservableInput, ObservedValueOf, OperatorFunction } from 'rxjs';
import type { Limiter } from '../limiter/limiter.js';
import { warnOfSurplus } from '../support/checks.js';
import type { ProgressTask } from '../task/task.js';
import { mapping } from './engine/engine.js';
import { optionsOf, type InputOrNothing, type Output, type QueueOptions, type TaskOptions } from './engine/options.js';
import { planOf, queuedTaskSchema, warnIfOneKey, type Plan } from './engine/plan.js';
import { OnePerKey } from './orders/one-per-key.js';

/** The options of `serialQueue`. */
export interface SerialQueueOptions<
  T,
  Recovery extends InputOrNothing = InputOrNothing,
  IsSettled extends boolean = boolean,
  R = unknown,
>
  extends TaskOptions<T, Recovery, IsSettled, R>, QueueOptions {
  /** How many keys run at once. A positive integer; default Infinity. */
  concurrency?: number;
}

const NAME = 'serialQueue';

/**
 * Runs one task at a time for each key, in order of arrival, and different keys side by side.
 *
 * ```text
 * source   a-b-x-----|     a and b share a key
 * a        ---A|
 * b            ---B|
 * x            -X|
 * output   ---A-X-B--|
 * ```
 *
 * With no `key` it behaves as `concatMap`.
 *
 * @example
 * edits$.pipe(serialQueue(edit => save(edit), { key: edit => edit.docId }));
 * // no two saves of one document overlap
 */
export function serialQueue<
  T,
  Result extends ObservableInput<unknown>,
  Recovery extends InputOrNothing = never,
  IsSettled extends boolean = false,
>(
  project: (value: T, index: number, task: ProgressTask) => Result,
  options: SerialQueueOptions<T, Recovery, IsSettled, ObservedValueOf<Result>> | Limiter = {},
): OperatorFunction<T, Output<T, Result, Recovery, IsSettled>> {
  warnOfSurplus(NAME, arguments, 2);
  return serialOf(NAME, project, optionsOf(options));
}

/** The operator, under the name of whatever is built on it. */
export function serialOf<T, R>(
  name: string,
  project: Plan<T>['project'],
  options: SerialQueueOptions<T>,
  fixed?: Partial<Plan<T>>,
): OperatorFunction<T, R> {
  const plan = planOf(name, project, options, queuedTaskSchema, fixed);
  warnIfOneKey(plan);
  return mapping(plan, host => new OnePerKey(host));
}
