import type { ObservableInput } from 'rxjs';
import { DEFAULT_MAX_QUEUE, type Overflow } from '../../support/backlog.js';
import { GATE } from '../../support/brands.js';
import {
  aBoolean,
  aFunction,
  aLimiter,
  aPositive,
  aScheduler,
  aSize,
  aValve,
  check,
  checkOptions,
  type Schema,
} from '../../support/checks.js';
import { queueSchema } from '../../support/queue-schema.js';
import { retryPolicy } from '../../task/retry.js';
import type { RunPolicy } from '../../task/runner.js';
import type { Task } from '../../task/task.js';
import type { QueueOptions, TaskOptions } from './options.js';

type Options<T> = TaskOptions<T> & QueueOptions & { concurrency?: number };

/** An operator's arguments, checked once and shared by all its subscriptions. */
export interface Plan<T> extends Omit<Options<T>, 'retry' | 'limiter' | 'timeout'>, RunPolicy {
  name: string;
  project: (value: T, index: number, task: Task) => ObservableInput<unknown>;
  concurrency: number;
  /** How many jobs may be launched and not fully emitted. */
  maxAhead: number;
  maxQueue: number;
  overflow: Overflow;
  /** Whether an option has to reach values while they wait, so that each needs a job from its arrival. */
  needsJobs: boolean;
}

const schema: Schema = {
  ...queueSchema,
  concurrency: aSize,
  timeout: aPositive,
  recover: aFunction,
  settled: aBoolean,
  limiter: aLimiter,
  key: aFunction,
  priority: aFunction,
  weight: aFunction,
  onDrop: aFunction,
  scheduler: aScheduler,
  drainOnError: aBoolean,
  valve: aValve,
};

export function planOf<T>(name: string, project: Plan<T>['project'], options: Options<T>, own?: Schema): Plan<T> {
  check(name, 'project', project, aFunction);
  checkOptions(name, options, { ...schema, ...own });
  const { concurrency = Infinity, maxQueue = DEFAULT_MAX_QUEUE, overflow = 'error', maxWait, priority } = options;
  const { key, weight, timeout, recover, settled, onDrop, scheduler, drainOnError, valve } = options;
  // Every field is named, so that all plans have one shape and reading them stays fast.
  return {
    name,
    project,
    concurrency,
    maxAhead: Infinity,
    maxQueue,
    overflow,
    maxWait,
    priority,
    key,
    weight,
    timeout,
    recover,
    settled,
    onDrop,
    scheduler,
    drainOnError,
    valve,
    retry: retryPolicy(name, options.retry),
    gate: options.limiter?.[GATE],
    takesTask: project.length > 2,
    needsJobs: overflow !== 'error' || maxWait !== undefined || !!priority,
  };
}
