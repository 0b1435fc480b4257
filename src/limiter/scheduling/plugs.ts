// A dispatcher's dealings with the rest of the limiter: what it is told, what it shows, and what can be plugged into it.

import type { ChainView } from '../../support/chain.js';
import type { Eviction, Overflow } from '../../support/wait-list.js';
import type { Outcome } from '../../task/call.js';
import type { LimiterEvent } from '../events.js';
import type { SharedLimits, StoreLink } from '../store/store.js';
import type { AdaptiveLimit } from './adaptive-limit.js';
import type { BudgetView } from './budget.js';
import type { LimiterCall } from './records.js';

export interface DispatchSettings extends SharedLimits {
  readonly maxQueue: number;
  readonly overflow?: Overflow;
  readonly maxWait?: number;
  readonly aging?: number;
  readonly adaptive?: AdaptiveLimit;
  /** Needed if `maxQueue` or `maxWait` can turn a call away. */
  readonly errorFor?: (call: LimiterCall, reason: Eviction) => Error;
}

export interface LaneView extends BudgetView {
  readonly calls: { readonly first: { readonly item: Readonly<LimiterCall> } | undefined };
}

/** A dispatcher's state, for those who only read it. */
export interface DispatcherView {
  readonly overall: BudgetView;
  readonly lanes: { find(key: unknown): LaneView | undefined; blank(key: unknown): LaneView };
  readonly roster: Readonly<Record<'running' | 'inLine' | 'resting', ChainView<Readonly<LimiterCall>>>>;
}

/** A store, as the dispatcher sees it. */
export interface StorePlug {
  readonly hasRoom: boolean;
  /** Throws if the store will never serve a call with this key. */
  check(key: unknown): void;
  /** Leads to `grant`, `defer` or `refuse`. `turn` is the one that the call's lane gave up for it. */
  ask(call: LimiterCall, turn: number | undefined): void;
  afterRound(): void;
  readonly link: Pick<StoreLink, 'pauseFor'>;
}

/** Hears of changes as they are made. Only `afterRound`, when all is consistent again, may call back in. */
export interface Watcher {
  onEvent(event: LimiterEvent): void;
  /** The call is still in its last state. */
  onEnd(call: LimiterCall, outcome: Outcome, error: unknown): void;
  /** `isMidway` says that a slot is on its way from one call to the next, and that another round will follow. */
  afterRound(isMidway: boolean): void;
}
