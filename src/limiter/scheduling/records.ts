import { anAmount, check } from '../../support/checks.js';
import type { Context } from '../../support/context.js';
import { currentContext } from '../../support/current-context.js';
import { inBrackets } from '../../support/errors/call-error.js';
import { RankedQueue, type Place } from '../../support/ranked-queue.js';
import type { Waiter } from '../../support/wait-list.js';
import type { Call, CallRunner, CallTerms, RunPolicy } from '../../task/call.js';
import type { Limits } from '../limits.js';
import { capacityOf, costOf } from '../rate/rule.js';
import { Budget } from './budget.js';
import type { Reservation } from './reservation.js';

/**
 * ```text
 * new → queued → asking → running → ended
 *          ↑─────── resting ←──┘
 * ```
 * `asking` and `running` have a reservation. A queued call is `held` while its `Holder` keeps it out of its lane. A
 * call can end from any state.
 */
export type CallState = 'new' | 'queued' | 'held' | 'asking' | 'running' | 'resting' | 'ended';

/** The one record of a call to a limiter. Each field has one writer: `Runner` for those of `Call`, and the one named here. */
export interface LimiterCall<Subject = unknown> extends Call<Subject>, Waiter<LimiterCall> {
  context: Context | undefined;

  // Written by `Roster`.
  state: CallState;

  // Written by `Lanes`.
  /** In its lane. It outlasts the wait, as the note of where the call stood. */
  place: Place<LimiterCall> | undefined;
  /** That of its terms, unless it was raised. */
  priority: number;
  /** When it joined its lane, in points of `aging`. */
  joinedAt: number;

  // Written by `Dispatcher`, the first three as the call is first enqueued.
  lane: Lane;
  maxWait: number | undefined;
  madeAt: number;
  reservation: Reservation<Lane> | undefined;
  /** The time that its ended attempts took. */
  ran: number;
}

export function newCall<Subject>(
  runner: CallRunner,
  subject: Subject,
  terms: CallTerms,
  policy: RunPolicy,
): LimiterCall<Subject> {
  return {
    runner,
    subject,
    terms,
    policy,
    attempts: 0,
    attempt: undefined,
    subscription: undefined,
    context: currentContext(),
    state: 'new',
    place: undefined,
    priority: terms.priority ?? 0,
    joinedAt: 0,
    lane: undefined as never,
    maxWait: undefined,
    madeAt: 0,
    reservation: undefined,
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

/** Throws if the call's weight is bad, or can never fit. */
export function checkWeight(where: string, { terms, lane }: LimiterCall, overall: Budget): void {
  const { weight = 1, label } = terms;
  if (weight !== 1) check(where, 'weight', weight, anAmount);
  const rule = overall.tooSmallFor(weight) ?? lane.tooSmallFor(weight);
  if (!rule) return;
  const expected = `at most ${capacityOf(rule)} to ever fit the rate rule`;
  throw new RangeError(`${where}: weight must be ${expected}, got ${costOf(rule, weight)}${inBrackets({ label })}`);
}

/** The time that all its attempts have taken by `now`. */
export function ranBy({ ran, state, reservation }: LimiterCall, now: number): number {
  return state === 'running' && reservation ? ran + now - reservation.startedAt : ran;
}

/** The budget and the queued calls of one key. `Lanes` alone writes `place` and `calls`. */
export class Lane extends Budget {
  place: Place<Lane> | undefined;
  readonly calls = new RankedQueue<LimiterCall>();

  constructor(
    readonly key: unknown,
    limits: Limits,
  ) {
    super(limits);
  }
}
