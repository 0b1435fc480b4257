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
  return { ...options, name, project, retry: retryPolicy(name, options.retry), gate: options.limiter?.[GATE] };
}
