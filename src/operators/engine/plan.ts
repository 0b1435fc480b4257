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
  checkedCopy,
  type Schema,
} from '../../support/checks.js';
import { queueSchema } from '../../support/queue-schema.js';
import type { Gate } from '../../task/gate.js';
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
  /** Whether values may be dropped while they wait, so that the backlog must know each. */
  mayEvict: boolean;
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

/** `gate` stands in for the `limiter` option. */
export function planOf<T>(name: string, project: Plan<T>['project'], options: Options<T>, gate?: Gate): Plan<T> {
  check(name, 'project', project, aFunction);
  const checked = checkedCopy(name, options, schema);
  const { concurrency = Infinity, maxQueue = DEFAULT_MAX_QUEUE, overflow = 'error', maxWait, limiter } = checked;
  // The spread is not first, since V8 would then give each plan a shape of its own, which is slow to read.
  return {
    name,
    project,
    ...checked,
    concurrency,
    maxAhead: Infinity,
    maxQueue,
    overflow,
    retry: retryPolicy(name, options.retry),
    gate: gate ?? limiter?.[GATE],
    takesTask: project.length > 2,
    mayEvict: overflow !== 'error' || maxWait !== undefined,
  };
}
