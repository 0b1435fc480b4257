import type { Clock } from '../../support/clock.js';
import type { Task } from '../../task/task.js';
import type { JobList } from './job-list.js';
import type { Job } from './job.js';
import type { DropReason } from './options.js';
import type { Plan } from './plan.js';

/**
 * What makes one mapping operator differ from the next: in what order its values start and come out. With no
 * hooks, values start by priority and arrival, and results are emitted as they come.
 */
export interface Order<T> {
  /** May take a value in with no job, to `add` one later. Says whether it did. */
  takeBare?(value: T, index: number, key: unknown): boolean;
  /** Takes a job in, to make it ready when its turn comes. It is gone already if it was cancelled as it came. */
  accept?(job: Job<T>): void;
  /** Runs before slots are filled. */
  advance?(hasSourceEnded: boolean): void;
  /** The plan's `flushOn` has emitted. */
  flush?(): void;
  /** The job's work is about to be called. */
  onAttempt?(job: Job<T>, task: Task): void;
  /** An attempt has failed, and will be retried unless the job is dropped here. */
  onRetry?(job: Job<T>): void;
  /** The job has failed for good, and the stream goes on. Its end follows. */
  onRejected?(job: Job<T>): void;
  /** Gets each value of a job's output, and its end. True takes it over, for a later `emit` or `finish`. */
  intercept?(job: Job<T>, output: unknown): boolean;
  /** The job has finished or was dropped, and whatever waited for it may go ahead. */
  onGone?(job: Job<T>, hasFinished: boolean): void;
  /** Whether nothing can happen without more input, so that to hold the source back would be a deadlock. */
  isStalled?(): boolean;
  /** The stream is over, and every job is gone. Drops the values that it took bare. */
  clear?(): void;
}

/** The engine, as an order sees it. */
export interface OrderHost<T> {
  readonly plan: Plan<T>;
  readonly clock: Clock;
  readonly jobs: Pick<JobList<T>, 'oldest' | 'add' | 'putIn' | 'makeReady' | 'setNote' | 'setIndex' | 'weigh' | 'fail'>;
  /** Whether a job that is made ready now would start. */
  readonly hasRoom: boolean;
  /** For a change that no hook prompted, such as a timer's. The engine advances afterwards. */
  atomically(change: () => void): void;
  emit(output: unknown): void;
  /** Takes a job off the books, and emits its last output unless that is `NO_VALUE`. */
  finish(job: Job<T>, lastOutput: unknown): void;
  drop(job: Job<T>, reason: DropReason): void;
  /** Fails a job as its task would, so that `recover` and `settled` apply. */
  onError(job: Job<T>, error: unknown): void;
  swapValues(a: Job<T>, b: Job<T>): void;
  /** Cancels every value that came after `last`, or all of them. */
  cancelAfter(last?: Job<T>): void;
  /** Takes no more values, and ends the stream once those inside are through. */
  drain(failure?: { error: unknown }): void;
}
