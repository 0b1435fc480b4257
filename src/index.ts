/**
 * The operators, `taskQueue`, `Limiter` and `Valve`.
 *
 * @module rxjs-sluice
 */

export { batchLoader, type BatchLoaderOptions } from './operators/batch-loader.js';
export type { BatchAnswers } from './operators/loading/batch.js';
export { batchWindow } from './operators/batch-window.js';
export type { BatchWindowOptions } from './operators/engine/batching.js';
export { concurrentMap, type ConcurrentMapOptions } from './operators/concurrent-map.js';
export { dependencyMap, type DependencyMapOptions, type DependencyTask } from './operators/dependency-map.js';
export { inputText, type InputTextOptions } from './operators/input-text.js';
export { latestOnly, type LatestOnlyOptions } from './operators/latest-only.js';
export { rateLimit, type RateLimitOptions } from './operators/rate-limit.js';
export { serialQueue, type SerialQueueOptions } from './operators/serial-queue.js';
export { typeahead, type TypeaheadOptions, type TypeaheadState } from './operators/typeahead.js';
export type { DropReason, Project, QueueOptions, Settled, TaskOptions } from './operators/engine/options.js';
export type { TaskState, TaskStatus } from './operators/engine/task-state.js';

export { taskQueue } from './queue/task-queue.js';
export type {
  RunOptions,
  RunResult,
  TaskCounts,
  TaskQueue,
  TaskQueueOptions,
  TaskQueueReaders,
} from './queue/types.js';

export type { RetryOptions } from './task/retry.js';
export type { ProgressTask, Task } from './task/task.js';

export { Limiter } from './limiter/limiter.js';
export type { CallOptions, CallOptions as Call } from './limiter/calls/options.js';
export type { LimiterEvent } from './limiter/events.js';
export type { Permit } from './limiter/calls/calls.js';
export type { Remaining } from './limiter/limits.js';
export type { Inspection } from './limiter/watching/inspect.js';
export type { EndedCall } from './limiter/watching/monitor.js';
export type { LimiterStats } from './limiter/watching/stats.js';
export type { RateRule } from './limiter/rate/rule.js';
export type { LimiterOptions } from './limiter/settings.js';

export { pull } from './flow/pull.js';
export { toAsyncIterable } from './flow/to-async-iterable.js';
export { Valve, type ValveOptions } from './flow/valve.js';

export { DependencyError } from './support/errors/dependency-error.js';
export { LimiterClosedError } from './support/errors/limiter-closed-error.js';
export { QueueOverflowError } from './support/errors/queue-overflow-error.js';
export { TaskTimeoutError } from './support/errors/task-timeout-error.js';
export { WaitTimeoutError } from './support/errors/wait-timeout-error.js';
