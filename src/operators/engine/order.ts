import type { Job } from './job.js';

/** What makes one mapping operator differ from the next: in what order its values start and come out. */
export interface Order<T> {
  /** Takes a value in, through the job list's `enlist` or `countIn`. */
  accept(value: T): void;
  /** The job that gets a free slot. */
  pick(): Job<T> | undefined;
  /** Runs before slots are filled. */
  advance?(hasSourceEnded: boolean): void;
  /** The job no longer waits: its work begins, or the limiter has refused it. */
  onStart?(job: Job<T>): void;
  /** What the job's `task` has besides the usual. */
  extrasFor?(job: Job<T>): object;
  /** Sees each value, and the end, of a job's output. True holds it back, for a later `emit` or `finish`. */
  holds?(job: Job<T>, value: unknown): boolean;
  /** The job will fail the stream. */
  onFailure?(job: Job<T>): void;
  /** The job has finished or was dropped, and whatever waited for it may go ahead. */
  onGone?(job: Job<T>, hasFinished: boolean): void;
  /** Whether nothing can happen without more input, so that to hold the source back would be a deadlock. */
  isStalled?(): boolean;
  /** Lets go of timers, and drops the values that have no job. */
  clear?(): void;
}
