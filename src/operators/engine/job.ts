import type { ChainNode } from '../../support/chain.js';
import type { Deque } from '../../support/deque.js';
import type { Place } from '../../support/ranked-queue.js';
import type { Waiter } from '../../support/wait-list.js';
import type { Call, CallTerms } from '../../task/call.js';

// The states of a job. It only moves forwards through them, though it may skip some.
export const QUEUED = 0;
/** Its turn in the operator has come, but it may still wait for the limiter. */
export const LAUNCHED = 1;
export const RUNNING = 2;
/** Its work is over, but it has output left to emit. */
export const ENDED = 3;
export const GONE = 4;

type JobState = typeof QUEUED | typeof LAUNCHED | typeof RUNNING | typeof ENDED | typeof GONE;

/** A job's entry in the wait list. */
export interface JobWaiter<T> extends Waiter<JobWaiter<T>> {
  readonly job: Job<T>;
}

/** One input value inside a mapping operator. The optional fields appear only when an option needs them. */
export interface Job<T> extends ChainNode<Job<T>>, CallTerms {
  value: T;
  index: number;
  priority: number;
  state: JobState;
  hasSlot: boolean;
  /** From its launch. */
  call: Call<Job<T>> | undefined;
  /** In the queue where it waits its turn. */
  place: Place<Job<T>> | undefined;
  /** The order's own record of where the job belongs, which spares it a lookup. */
  group: unknown;
  waiter: JobWaiter<T> | undefined;
  /** Whether its output must wait for earlier jobs, and the newest value that does. */
  isHeld: boolean;
  lastHeld: unknown;
  /** The values before that one. */
  held?: Deque<unknown>;
  /** It was launched ahead of an older job. */
  hasJumped?: boolean;
  /** What runs in place of work that has failed for good. */
  recover?: () => unknown;
  /** Ends the stream once the job's output is through. */
  failure?: { error: unknown };
}
