import type { Waiter } from '../../support/backlog.js';
import type { Deque } from '../../support/deque.js';
import type { Place } from '../../support/ranked-queue.js';
import type { Terms } from '../../task/gate.js';
import type { Run } from '../../task/runner.js';

// The states of a job. It only moves forwards through them, though it may skip some.
export const QUEUED = 0;
/** It has one of the operator's slots, but may still wait at the limiter. */
export const LAUNCHED = 1;
export const RUNNING = 2;
/** Its work is over, but it has output left to emit. */
export const ENDED = 3;
export const GONE = 4;

export type JobState = typeof QUEUED | typeof LAUNCHED | typeof RUNNING | typeof ENDED | typeof GONE;

/** One input value inside a mapping operator. The optional fields appear only when an option needs them. */
export interface Job<T> extends Run, Waiter, Terms {
  value: T;
  index: number;
  readonly priority: number;
  state: JobState;
  /** Its neighbours among all jobs, in the order they were made. */
  prev: Job<T> | undefined;
  next: Job<T> | undefined;
  /** Among the jobs that only wait for a slot, or in a queue of the order's. */
  place: Place<Job<T>> | undefined;
  /** The order's own record of where the job belongs, which spares it a lookup. */
  lane: unknown;
  /** Output that must wait for earlier jobs. */
  held?: Deque<unknown>;
  /** Ends the stream once the job's output is through. */
  failure?: { error: unknown };
}
