// The record of a call, and the two parties that act on it: its runner, and the gate at which it waits.
// A limiter is known here only as a `Gate`, so that an operator does not bundle `Limiter`.

import type { Cancel, Clock } from '../support/clock.js';
import type { Context } from '../support/context.js';
import type { RetryPolicy } from './retry.js';

/** Stands for the last value of work that ended without one in hand. */
export const NO_VALUE = Symbol();

/** How a call ended. `'dropped'` means that it was cancelled or turned away. */
export type Outcome = 'completed' | 'failed' | 'dropped';

/** What a call asks of a limiter. */
export interface CallTerms {
  /** Calls with the same key share the `perKey` limits, and keys take turns. */
  key?: unknown;
  /** Higher starts first. Default 0. */
  priority?: number;
  /** The cost under the rate rules. Default 1. */
  weight?: number;
  /** Overrides the limiter's `maxWait`. */
  maxWait?: number;
  /** Names the call in errors, `inspect()` and `calls$`. */
  label?: string;
}

/**
 * How a caller hears of a call's end: `'at once'` in a callback, `'awaited'` through a promise, or `'abortable'` through
 * a promise and with a signal, which it may then abort. One that is `'leaving'` has cancelled it, and may cancel more.
 */
export type Hearing = 'at once' | 'awaited' | 'abortable' | 'leaving';

/** How a call's attempts are made. */
export interface RunPolicy {
  /** The operator or method, for errors. */
  readonly name: string;
  readonly timeout?: number;
  readonly retry?: RetryPolicy;
  /** Whether a retry goes back to the place that the call had, and not to the end of the line. */
  readonly keepsPlace?: boolean;
  readonly holder?: Holder;
}

/** Can hold a call back when its turn comes. The call still waits at the gate, but those behind it pass. */
export interface Holder {
  holdsBack(): boolean;
  onHeld(turn: HeldTurn): void;
}

/** Where a held call stood in line: lowest rank first, then lowest order. */
export interface HeldTurn {
  readonly rank: number;
  readonly order: number;
  /** Puts it back there. Its holder is asked again. */
  recall(): void;
}

/** One piece of work, from being asked for until its outcome. This is the runner's part of it, and a gate adds its own. */
export interface Call<Subject = unknown> {
  readonly runner: CallRunner;
  /** Whatever the maker of the call knows it by. */
  readonly subject: Subject;
  readonly terms: Readonly<CallTerms>;
  readonly policy: RunPolicy;
  attempts: number;
  /** The one in progress. */
  attempt: { readonly isListening: boolean; abort(reason: unknown): void } | undefined;
  subscription: { unsubscribe(): void } | undefined;
  /** Of the timeout, or of the sleep before a retry. */
  cancelTimer?: Cancel;
  /** Set once nobody wants its outcome any more. */
  cancelled?: { reason: unknown };
  /** Where its work and its results belong. */
  context?: Context;
  readonly reservation?: { setWeight(weight: number): void };
}

/** What a gate, or the call's work, tells the maker of a call. */
export interface Applicant<Subject> {
  /** An attempt could start, and the owner enters that in its books. False puts it off, and the call then rests until it is submitted again, or cancelled. */
  tryStart?(subject: Subject): boolean;
  /** Without it, `'at once'`. */
  hearingOf?(subject: Subject, isCancelled: boolean): Hearing;
  /** The call has waited for `maxWait`. It keeps its place for as many more ms as this returns. */
  onExpiry?(subject: Subject, error: unknown, maxWait: number): number | undefined;
  onProgress?(subject: Subject, progress: number): void;
  onError(subject: Subject, error: unknown): void;
}

/** A runner, as a gate sees it. */
export interface CallRunner {
  readonly owner: Applicant<unknown>;
  start(call: Call): void;
  cancel(call: Call, reason?: unknown): void;
  /** Runs users' code in the call's context, so that what it throws reaches nobody else. */
  isolate<Args extends unknown[]>(call: Call, action: (...args: Args) => void, ...args: Args): void;
}

/** A limiter, as a runner or an operator sees it. */
export interface Gate {
  readonly clock: Clock;
  /** How many calls may run at once. */
  readonly concurrency: number;
  /** The current one. It is the gate that captures it, so that an operator with no limiter does not bundle the means. */
  context(): Context | undefined;
  /** Makes the record of a call, in the current context. */
  callFor<Subject>(runner: CallRunner, subject: Subject, terms: CallTerms, policy: RunPolicy): Call<Subject>;
  /** Leads to a start or an error, perhaps at once. */
  enqueue(call: Call): void;
  /** Gives a call this priority from now on, if that is higher than its own. */
  raise(call: Call, priority: number): void;
  /** Gives the slot back until the next `enqueue`. Call this, `end` and `note` inside `atomically`. */
  rest(call: Call): void;
  end(call: Call, outcome: Outcome, error?: unknown): void;
  note(call: Call, event: 'retry' | 'timeout'): void;
  /** Nothing starts during `change`, so that its several steps count as one. */
  atomically<Args extends unknown[]>(change: (...args: Args) => void, ...args: Args): void;
  /** Whether this many of the calls that wait here may yet start in this instant, so that it is too soon to judge them. */
  mayYetStart(count: number): boolean;
  /** Calls back once, when it has next started all that it can. */
  afterRound(action: () => void): void;
  /** Whether its queue is so full that nobody should add calls ahead of need. */
  readonly isCrowded: boolean;
  /** Whether the key's own limits would make a call wait: one more, or one that rests here. */
  holdsBack(key: unknown, isResting: boolean): boolean;
}

export function atomically<Args extends unknown[]>(
  gate: Gate | undefined,
  change: (...args: Args) => void,
  ...args: Args
): void {
  if (gate) gate.atomically(change, ...args);
  else change(...args);
}
