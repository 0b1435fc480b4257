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
export class LimiterCall<Subject = unknown> implements Call<Subject>, Waiter<LimiterCall> {
  attempts = 0;
  attempt: Call['attempt'];
  subscription: Call['subscription'];
  cancelTimer: Call['cancelTimer'];
  cancelled: Call['cancelled'];
  context = currentContext();

  state: CallState = 'new';
  /** From its first `enqueue`. */
  lane!: Lane;
  /** In its lane. It outlasts the wait, as the note of where the call stood. */
  place: Place<LimiterCall> | undefined;
  permit: Permit<Lane> | undefined;
  maxWait = 0;
  madeAt = 0;
  /** The time that its ended attempts took. */
  ran = 0;
  arrival = 0;
  deadline: Place<LimiterCall> | undefined;
  prev: LimiterCall | undefined;
  next: LimiterCall | undefined;

  constructor(
    readonly runner: CallRunner,
    readonly subject: Subject,
    readonly terms: Readonly<CallTerms>,
  ) {}

  get weight(): number {
    return this.terms.weight ?? 1;
  }
}

/** The budget and the queued calls of one key. */
export class Lane extends Budget {
  key: unknown;
  place: Place<Lane> | undefined;
  readonly calls = new RankedQueue<LimiterCall>();
}
