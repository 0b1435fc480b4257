import type { Place } from '../../support/ranked-queue.js';
import type { Waiter } from '../../support/wait-list.js';
import type { Call } from '../../task/call.js';
import type { TaskState } from './task-state.js';

/**
 * ```text
 * queued → launched → running → ended → gone
 *                       ↑↓
 *                    retrying
 * ```
 * A job may skip states. When `launched`, its turn in the operator has come, but it may
 * still wait for the limiter. When `ended`, its work is over, but it has output left to emit.
 */
export type JobState = 'queued' | 'launched' | 'running' | 'retrying' | 'ended' | 'gone';

/** The one record of a value's life in a mapping operator. `JobList` alone writes it. It is also the terms of its call. */
export interface Job<T> {
  readonly value: T;
  readonly index: number;
  readonly key: unknown;
  readonly priority: number;
  readonly weight: number | undefined;
  readonly label: string | undefined;
  readonly state: JobState;
  /** What users see of it. Only with `onState` does a job have this field. */
  readonly shown?: TaskState;
  readonly hasSlot: boolean;
  /** From its launch. */
  readonly call: Call<Job<T>> | undefined;
  /** Ends the stream once the job's output is through. */
  readonly failure: { readonly error: unknown } | undefined;
  /** Whatever the order keeps about it. Nobody else looks inside. */
  readonly note: unknown;
  /** In the queue where it waits its turn. */
  readonly place: Place<Job<T>> | undefined;
  /** In the wait list, if `maxWait` or `overflow` may drop it. */
  readonly waiter: JobWaiter<T> | undefined;
  /** Its neighbours, by age. */
  readonly prev: Job<T> | undefined;
  readonly next: Job<T> | undefined;
}

export interface JobWaiter<T> extends Waiter<JobWaiter<T>> {
  readonly job: Job<T>;
}

export function isWorking({ state }: Job<unknown>): boolean {
  return state === 'running' || state === 'retrying';
}

export function isWaiting({ state }: Job<unknown>): boolean {
  return state === 'queued' || state === 'launched';
}
