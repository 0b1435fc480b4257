// Joins a store to a limiter's dispatcher. Only a store imports this, so a limiter with no store does not bundle it.

import type { Dispatcher } from '../scheduling/dispatcher.js';
import type { StorePlug } from '../scheduling/plugs.js';
import { weightOf, type LimiterCall } from '../scheduling/records.js';
import { clear, deferUntil, forget } from '../scheduling/steering.js';
import type { Lease, PermitRequest, StoreHost, StoreLink } from './store.js';

/** While a store is being asked, this many arrivals over `maxQueue` get the benefit of the doubt. */
const UNDECIDED_WHILE_ASKING = 1000;

/** Where a limiter keeps the limits that it shares with others. See `RedisStore` and `TabStore`. */
export interface Store {
  /** @internal For `Limiter` to call. */
  connect(limiter: Attachable): Attachment;
}

/** What a store's `connect` is given, to pass on to `attach`. */
export type Attachable = Dispatcher;

/** What `connect` gives back. */
export interface Attachment extends StorePlug {
  readonly link: StoreLink;
}

export function attach(dispatcher: Attachable, connect: (host: StoreHost) => StoreLink): Attachment {
  let refusal: Error | undefined;
  const link = connect(hostOf(dispatcher, error => clear(dispatcher, (refusal = error))));
  const { roster } = dispatcher;
  return {
    link,
    get hasRoom() {
      return dispatcher.steps > roster.asking && link.hasRoom;
    },
    leavesUndecided: newcomers => roster.asking > 0 && newcomers <= UNDECIDED_WHILE_ASKING,
    ask: (call, turn) => link.request(requestFor(dispatcher, call, turn)),
    check(key) {
      if (refusal) throw refusal;
      link.checkKey(key);
    },
    afterRound: () => link.afterRound(),
  };
}

function hostOf(dispatcher: Dispatcher, turnAway: StoreHost['turnAway']): StoreHost {
  const { lanes, roster } = dispatcher;
  return {
    atomically: change => dispatcher.atomically(change),
    waiting: key => (key === undefined ? roster.waiting.size : (lanes.find(key)?.counts.waiting ?? 0)),
    sleep: (key, wait) => deferUntil(dispatcher, key, now => now + wait),
    wake: (key, wait) => deferUntil(dispatcher, key, (now, before) => Math.min(before, now + wait)),
    forget: () => forget(dispatcher),
    turnAway,
    report: event => dispatcher.report(event),
  };
}

function requestFor(dispatcher: Dispatcher, call: LimiterCall, turn: number | undefined): PermitRequest {
  const { permit, lane } = call;
  const { key } = call.terms;
  // By the time that the store answers, the call may have left, or moved on to another attempt.
  const isOpen = (): boolean => call.permit === permit && call.state === 'asking';
  const defer = (): void => {
    if (isOpen()) dispatcher.enqueue(call, turn);
  };

  const grant = (lease: Lease): void => {
    const now = dispatcher.clock.now();
    const isPaused = dispatcher.steps === 0 || Math.max(dispatcher.overall.pausedUntil, lane.pausedUntil) > now;
    if (isOpen() && !isPaused && dispatcher.start(call, now, lease)) return;
    lease.refund();
    defer();
  };
  const revoke = (reason: unknown): void => {
    dispatcher.report({ type: 'lease-lost', key });
    if (call.permit === permit) call.runner.isolate(call, () => call.attempt?.abort(reason));
  };

  return {
    key,
    weight: weightOf(call),
    defer,
    grant: lease => dispatcher.atomically(() => grant(lease)),
    refuse: error => isOpen() && dispatcher.refuse(call, error),
    revoke: reason => dispatcher.atomically(() => revoke(reason)),
  };
}
