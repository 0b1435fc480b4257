import type { ObservableInput } from 'rxjs';
import type { Stay } from '../../support/backlog.js';
import type { Deque } from '../../support/deque.js';
import type { Place } from '../../support/ranked-queue.js';
import type { Run } from '../../task/runner.js';

/** `launched` has one of the operator's slots but may still wait at the limiter; `ended` has output left to emit. */
type JobState = 'queued' | 'launched' | 'running' | 'ended' | 'gone';

/** One input value inside a mapping operator. The optional fields appear only when an option needs them. */
export interface Job<T> extends Run {
  readonly value: T;
  readonly key: unknown;
  /** The order's own record of where the job belongs, which spares it a lookup. */
  lane: unknown;
  index: number;
  state: JobState;
  /** Its neighbours among all jobs, in the order they were made. */
  prev: Job<T> | undefined;
  next: Job<T> | undefined;
  priority?: number;
  place?: Place<Job<T>>;
  stay?: Stay<Job<T>>;
  /** Output that must wait for earlier jobs. */
  held?: Deque<unknown>;
  /** Takes the place of the work, once that has failed for good. */
  recover?: () => ObservableInput<unknown>;
  /** Ends the stream once the job's output is through. */
  failure?: { error: unknown };
}
