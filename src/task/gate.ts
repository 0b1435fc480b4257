// What the task runner needs from a limiter. Types only, so that an operator does not bundle `Limiter`.

import type { Run } from './runner.js';

export type Outcome = 'completed' | 'failed' | 'dropped';

/** What a call asks of the limiter. */
export interface Terms {
  /** Calls with the same key share the `perKey` limits, and keys take turns. */
  key?: unknown;
  /** Higher starts first. Default 0. */
  priority?: number;
  /** The cost under the rate rules. Default 1. */
  weight?: number;
  /** Overrides the limiter's `maxWait`. */
  maxWait?: number;
}

/** Hears the gate's answer for its runs. */
export interface Applicant<R extends Run = Run> {
  admit(run: R): void;
  refuse(run: R, error: unknown): void;
}

/** The cost of one attempt. */
export interface Weighable {
  setWeight(weight: number): void;
}

/** One run's standing at the gate, through all its attempts. */
export interface Pass {
  readonly isWaiting: boolean;
  /** Leads to `admit` or `refuse`, perhaps at once. */
  enqueue(): void;
  /** The work is about to begin. A permit that is never used costs no rate. */
  use(): Weighable | undefined;
  /** The work has really begun. Rate rules count from here, however late after `admit` that is. */
  started(): void;
  timedOut(): void;
  /** Gives the slot back until the next `enqueue`. */
  rest(): void;
  close(outcome: Outcome): void;
}

export interface Gate {
  issue<R extends Run>(run: R, applicant: Applicant<R>, terms: Terms): Pass;
  /** Nothing starts until the matching `unlock`, so that a change of several steps counts as one. */
  lock(): void;
  unlock(): void;
}
