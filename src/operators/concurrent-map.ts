import type { ObservableInput, ObservedValueOf, OperatorFunction } from 'rxjs';
import type { Limiter } from '../limiter/limiter.js';
import { aBoolean, anObject, aSize, check, warnOfSurplus } from '../support/checks.js';
import type { ProgressTask } from '../task/task.js';
import { mapping } from './engine/engine.js';
import { optionsOf, type InputOrNothing, type Output, type QueueOptions, type TaskOptions } from './engine/options.js';
import { planOf, queuedTaskSchema, type Plan } from './engine/plan.js';
import { InInputOrder } from './orders/in-input-order.js';

/** The options of `concurrentMap`. */
export interface ConcurrentMapOptions<
  T,
  Recovery extends InputOrNothing = InputOrNothing,
  IsSettled extends boolean = boolean,
  R = unknown,
>
  extends TaskOptions<T, Recovery, IsSettled, R>, QueueOptions {
  /** How many tasks run at once. A positive integer; default Infinity. */
  concurrency?: number;
  /** Whether results keep the order of the input. Default true; false behaves as `mergeMap`. */
  ordered?: boolean;
  /**
   * How many values may be under way but not fully emitted. Default: 1,024, or 100,000 if only the limiter has a
   * concurrency, and at least 4 × the concurrency.
   */
  maxAhead?: number;
}

const NAME = 'concurrentMap';

/**
 * Runs several tasks at once, and emits what `concatMap` would, only sooner.
 *
 * ```text
 * source   a-b-c---------|     concurrency 2
 * a        ------A|
 * b          --B|
 * c             -C|
 * output   ------A(BC)---|
 * ```
 *
 * When a task fails, later ones are cancelled and earlier ones finish, so the output is always a clean prefix.
 *
 * @example
 * of(300, 100, 200).pipe(concurrentMap(ms => timer(ms).pipe(map(() => ms)), 2)).subscribe(console.log);
 * // 300, 100, 200, all after 300 ms
 */
export function concurrentMap<
  T,
  Result extends ObservableInput<unknown>,
  Recovery extends InputOrNothing = never,
  IsSettled extends boolean = false,
>(
  project: (value: T, index: number, task: ProgressTask) => Result,
  concurrencyOrOptions: number | Limiter | ConcurrentMapOptions<T, Recovery, IsSettled, ObservedValueOf<Result>> = {},
): OperatorFunction<T, Output<T, Result, Recovery, IsSettled>> {
  warnOfSurplus(NAME, arguments, 2);
  const options =
    typeof concurrencyOrOptions === 'object' ? optionsOf(concurrencyOrOptions) : { concurrency: concurrencyOrOptions };
  return concurrentOf(NAME, project, options);
}

/** The operator, under the name of whatever is built on it. */
export function concurrentOf<T, R>(
  name: string,
  project: Plan<T>['project'],
  options: ConcurrentMapOptions<T>,
  fixed?: Partial<Plan<T>>,
): OperatorFunction<T, R> {
  const schema = { ...queuedTaskSchema, ordered: aBoolean, maxAhead: aSize };
  const { ordered = true, maxAhead } = check(name, 'options', options, anObject);
  const plan = planOf(name, project, options, schema, { maxAhead: ordered ? maxAhead : Infinity, ...fixed });
  return mapping(plan, ordered ? host => new InInputOrder(host) : undefined);
}
