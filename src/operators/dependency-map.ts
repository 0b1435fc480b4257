import type { ObservableInput, ObservedValueOf, OperatorFunction } from 'rxjs';
import { aFunction, check } from '../support/checks.js';
import type { ProgressTask, Task } from '../task/task.js';
import { mapping } from './engine/engine.js';
import type { InputOrNothing, Output, QueueOptions, TaskOptions } from './engine/options.js';
import { planOf, queuedTaskSchema, type Plan } from './engine/plan.js';
import { AfterDependencies, type Dependencies } from './orders/after-dependencies.js';

/** The `task` of `dependencyMap`, which also has the results of its dependencies. */
export interface DependencyTask extends Task {
  /** The last result of each dependency, by id. */
  readonly inputs: ReadonlyMap<unknown, unknown>;
}

/** The options of `dependencyMap`. */
export interface DependencyMapOptions<
  T,
  Recovery extends InputOrNothing = InputOrNothing,
  IsSettled extends boolean = boolean,
  R = unknown,
>
  extends Dependencies<T>, TaskOptions<T, Recovery, IsSettled, R>, QueueOptions {
  /** How many tasks run at once. A positive integer; default Infinity. */
  concurrency?: number;
}

const NAME = 'dependencyMap';

/**
 * Starts each value once those it depends on have finished, in whatever order they arrive.
 *
 * ```text
 * source   b-a-|            b depends on a
 * a          --A|
 * b             --B|
 * output   ----A--B|
 * ```
 *
 * @example
 * from(steps).pipe(dependencyMap((step, _, { inputs }) => build(step, inputs), {
 *   id: step => step.name,
 *   dependsOn: step => step.after,
 * }));
 */
export function dependencyMap<
  T,
  Result extends ObservableInput<unknown>,
  Recovery extends InputOrNothing = never,
  IsSettled extends boolean = false,
>(
  project: (value: T, index: number, task: DependencyTask & ProgressTask) => Result,
  options: DependencyMapOptions<T, Recovery, IsSettled, ObservedValueOf<Result>>,
): OperatorFunction<T, Output<T, Result, Recovery, IsSettled>> {
  // The order adds `inputs` to each task.
  const plan = planOf(NAME, project as unknown as Plan<T>['project'], options, {
    ...queuedTaskSchema,
    id: aFunction,
    dependsOn: aFunction,
  });
  const dependencies = {
    id: check(NAME, 'id', options.id, aFunction),
    dependsOn: check(NAME, 'dependsOn', options.dependsOn, aFunction),
  };
  return mapping(plan, host => new AfterDependencies(host, dependencies));
}
