import type { Context } from '../../support/context.js';
import { currentContext } from '../../support/current-context.js';
import { RankedQueue, type Place } from '../../support/ranked-queue.js';
import type { Waiter } from '../../support/wait-list.js';
import type { Call, CallRunner, CallTerms } from '../../task/call.js';
import { Budget } from './budget.js';
import type { Permit } from './permit.js';

/**
 * ```text
 * new → queued → asking → running → ended
 *          ↑─────── resting ←──┘
 * ```
 * `asking` and `running` hold a permit. A call can end from any state.
 */
export type CallState = 'new' | 'queued' | 'asking' | 'running' | 'resting' | 'ended';

/** The one record of a call to a limiter. */
export interface LimiterCall<Subject = unknown> extends Call<Subject>, Waiter<LimiterCall> {
  context: Context | undefined;
  state: CallState;
  /** From its first `enqueue`. */
  lane: Lane;
  /** In its lane. It outlasts the wait, as the note of where the call stood. */
  place: Place<LimiterCall> | undefined;
  permit: Permit<Lane> | undefined;
  maxWait: number | undefined;
  madeAt: number;
  /** The time that its ended attempts took. */
  ran: number;
}

/** A literal, since V8 learns that those of a long queue last, and stops copying them at each collection. */
export function newCall<Subject>(runner: CallRunner, subject: Subject, terms: CallTerms): LimiterCall<Subject> {
  return {
    runner,
    subject,
    terms,
    attempts: 0,
    attempt: undefined,
    subscription: undefined,
    context: currentContext(),
    hearing: 'at once',
    state: 'new',
    lane: undefined as never,
    place: undefined,
    permit: undefined,
    maxWait: undefined,
    madeAt: 0,
    ran: 0,
    arrival: 0,
    deadline: undefined,
    prev: undefined,
    next: undefined,
  };
}

export function weightOf({ terms }: LimiterCall): number {
  return terms.weight ?? 1;
}

/** The time that all its attempts have taken by `now`. */
export function ranBy({ ran, state, permit }: LimiterCall, now: number): number {
  return state === 'running' ? ran + now - (permit as Permit).startedAt : ran;
}

/** The budget and the queued calls of one key. */
export class Lane extends Budget {
  key: unknown;
  place: Place<Lane> | undefined;
  readonly calls = new RankedQueue<LimiterCall>();
}
