import type { Clock } from '../../support/clock.js';
import type { Job, JobState } from './job.js';
import type { DropReason } from './options.js';
import type { ReadyQueue } from './ready-queue.js';
import type { Stage } from './stage.js';

/** What makes one mapping operator differ from the next: in what order its values start and come out. */
export interface Order<T> {
  /** Takes a value in, through `enlist` or `countIn`. */
  readonly accept: (value: T) => void;
  /** The job that gets a free slot, which may be the last that `maxAhead` allows. */
  readonly pick: (isLastRoom?: boolean) => Job<T> | undefined;
  /** Runs before slots are filled. */
  readonly advance?: (hasSourceEnded: boolean) => void;
  /** The job no longer waits: its work begins, or the limiter has refused it. */
  readonly onStart?: (job: Job<T>) => void;
  /** Sees each value, and the end, of a job's output. True holds it back, until `release`. */
  readonly holds?: (job: Job<T>, value: unknown) => boolean;
  /** The oldest job may have been held: lets out what can go, through `emit` and `finish`. */
  readonly release?: () => void;
  /** The job will fail the stream. */
  readonly onFailure?: (job: Job<T>) => void;
  /** The job has left, from this state, and whatever waited for it may go ahead. */
  readonly onGone?: (job: Job<T>, state: JobState) => void;
  /** Whether nothing can happen without more input, so that to hold the source back would be a deadlock. */
  readonly isStalled?: () => boolean;
  /** Lets go of timers, and drops the values that have no job. */
  readonly clear?: () => void;
}

/** What an order can do. */
export interface Engine<T> extends Stage<T>, ReadyQueue<T> {
  readonly clock: Clock;
  readonly oldest: () => Job<T> | undefined;
  /** Counts in a value and makes its job. */
  readonly enlist: (value: T, key: unknown) => Job<T>;
  /** Counts in a value that gets its job later, and returns its index. Waiting bare costs no object per value. */
  readonly countIn: () => number;
  readonly jobFor: (value: T, index: number, key?: unknown) => Job<T>;
  /** Fails a job that has not started. */
  readonly refuse: (job: Job<T>, error: unknown) => void;
  readonly finish: (job: Job<T>, lastValue: unknown) => void;
  readonly drop: (job: Job<T>, reason: DropReason) => void;
}
