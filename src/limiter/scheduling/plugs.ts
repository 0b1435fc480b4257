// What can be plugged into a dispatcher. Each is optional, and costs nothing while it is absent.

import type { Outcome } from '../../task/call.js';
import type { LimiterEvent } from '../events.js';
import type { LimiterCall } from './records.js';

/** A store, as the dispatcher sees it. */
export interface StorePlug {
  readonly hasRoom: boolean;
  /** Whether it is too soon to judge this many arrivals by `maxQueue`, since the store has yet to answer. */
  leavesUndecided(newcomers: number): boolean;
  /** Throws if the store will never serve a call with this key. */
  check(key: unknown): void;
  /** Leads to `start`, `enqueue` or `refuse`. `turn` is the one that the call's lane gave up for it. */
  ask(call: LimiterCall, turn: number | undefined): void;
  afterRound(): void;
}

/** Hears of changes as they are made. Only `afterRound`, when all is consistent again, may call back in. */
export interface Watcher {
  onEvent(event: LimiterEvent): void;
  /** The call is still in its last state. */
  onEnd(call: LimiterCall, outcome: Outcome, error: unknown): void;
  /** `isMidway` says that a slot is on its way from one call to the next, and that another round will follow. */
  afterRound(isMidway: boolean): void;
}
