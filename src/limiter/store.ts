// The seam between a limiter and limits that live outside its process. The limiter applies all its limits locally
// first, and only then asks the store, so the order of waiters is always decided here.
// Wherever a `key` names a budget, `undefined` is the overall one.

import type { Limits } from './budget.js';
import type { Dispatcher } from './dispatcher.js';
import type { LimiterEvent } from './events.js';
import type { Attachment } from './store-host.js';

export interface SharedLimits {
  readonly overall: Limits;
  readonly perKey: Limits;
}

/** A permit held in the store. */
export interface Lease {
  start(): void;
  finish(): void;
  /** Hands back a permit whose work never began. */
  refund(): void;
  setWeight(weight: number): void;
}

/** A waiter that the local limits allow. The store answers with one of `grant`, `defer` and `refuse`. */
export interface Claim {
  readonly key: unknown;
  readonly weight: number;
  grant(lease: Lease): void;
  /** Sends the waiter back to the place it had. */
  defer(): void;
  refuse(error: unknown): void;
  /** The granted lease was lost. */
  revoke(reason: unknown): void;
}

/** The limiter, as a store sees it. */
export interface StoreHost {
  lock(): void;
  unlock(): void;
  hasWaiters(key: unknown): boolean;
  /** No claims under this budget for `wait` ms. */
  sleep(key: unknown, wait: number): void;
  /** Cuts such a sleep short, to at most `wait` ms from now. */
  wake(key: unknown, wait: number): void;
  /** Fails every waiter. */
  turnAway(error: unknown): void;
  report(event: LimiterEvent): void;
}

/** A store's service to one limiter. */
export interface StoreLink {
  /** Whether it takes a claim now. */
  readonly hasRoom: boolean;
  configure(limits: SharedLimits): void;
  /** Throws if other processes could not know this key. */
  checkKey(key: unknown): void;
  claim(claim: Claim): void;
  pauseFor(key: unknown, duration: number): void;
  /** The limiter has started all it can for now. */
  afterRound(): void;
}

/** Where a limiter keeps the limits that it shares with other processes. See `RedisStore`. */
export interface Store {
  /** @internal For `Limiter` to call. */
  connect(dispatcher: Dispatcher): Attachment;
}
