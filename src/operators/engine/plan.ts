import type { ObservableInput } from 'rxjs';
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
import type { Gate } from '../../task/gate.js';
import { retryPolicy, type RetryPolicy } from '../../task/retry.js';
import type { Task } from '../../task/task.js';
import type { QueueOptions, TaskOptions } from './options.js';

type Options<T> = TaskOptions<T> & QueueOptions & { concurrency?: number };

/** An operator's arguments, checked once and shared by all its subscriptions. */
export interface Plan<T> extends Omit<Options<T>, 'retry'> {
  name: string;
  project: (value: T, index: number, task: Task) => ObservableInput<unknown>;
  retry: RetryPolicy | undefined;
  gate: Gate | undefined;
  takesTask: boolean;
  /** How many jobs may be launched and not fully emitted. Only ordered output has such a cap. */
  aheadAtMost?: number;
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
  const { retry, limiter, overflow = 'error', maxWait, priority } = options;
  return {
    ...options,
    name,
    project,
    retry: retryPolicy(name, retry),
    gate: limiter?.[GATE],
    takesTask: project.length > 2,
    needsJobs: overflow !== 'error' || maxWait !== undefined || !!priority,
  };
}
