// The seam between a limiter and limits that live outside it. The limiter applies all its limits locally first, and
// only then asks the store, so the order of waiters is always decided on this side.
// Wherever a `key` names a budget, `undefined` is the overall one.

import type { LimiterEvent } from '../events.js';
import type { Limits, Remaining } from '../limits.js';

export interface SharedLimits {
  readonly overall: Limits;
  readonly perKey: Limits;
}

/** The store's side of a permit. It hears either `refund`, or `start` and then `finish`. */
export interface Lease {
  /** The work has begun, and the synchronous part of it is over. */
  start(): void;
  finish(): void;
  /** Hands back a permit whose work never began. */
  refund(): void;
  /** May come after `finish`. */
  setWeight(weight: number): void;
}

/** Made for a call that the local limits allow. The store answers, now or later, with one of the first three verbs. */
export interface PermitRequest {
  readonly key: unknown;
  readonly weight: number;
  /** The work may begin, and even end, before this returns. */
  grant(lease: Lease): void;
  /** Sends the call back to the place it had. It asks again at once, unless its budget sleeps or nothing comes of asking. */
  defer(): void;
  refuse(error: unknown): void;
  /** The granted lease was lost. */
  revoke(reason: unknown): void;
}

/** The limiter, as a store sees it. */
export interface StoreHost {
  /** The limiter makes no request during `change`, and looks at its queue afterwards. */
  atomically(change: () => void): void;
  /** How many calls wait under this budget, those whose request is open included. For a key, sleeping retries are too. */
  waiting(key: unknown): number;
  /** No requests under this budget for `wait` ms. */
  sleep(key: unknown, wait: number): void;
  /** Cuts such a sleep short, to at most `wait` ms from now. */
  wake(key: unknown, wait: number): void;
  /** Drops the limiter's own rate history and pauses, for every key, because the store was reset. */
  forget(): void;
  /** Fails every waiter, and every later call as it is made. No request follows. */
  turnAway(error: Error): void;
  /** For `events$`. It goes out when the limiter next looks at its queue. */
  report(event: LimiterEvent): void;
}

/** A store's service to one limiter. */
export interface StoreLink {
  /** Whether it takes a request now. Change it inside `atomically`. */
  readonly hasRoom: boolean;
  configure(limits: SharedLimits): void;
  /** Throws if the store's other users could not know this key. */
  checkKey(key: unknown): void;
  request(request: PermitRequest): void;
  pauseFor(key: unknown, duration: number): void;
  /** The limiter has started all it can for now. */
  afterRound(): void;
  /** For all the store's users together. `undefined` leaves the answer to the limiter's own books. */
  remaining?(key: unknown): Promise<Remaining | undefined>;
  /** Resolves once the store has been told all there is to tell, or cannot be. `limiter.close()` waits for it. */
  flush?(): Promise<void>;
}
