// Joins a store to a limiter's dispatcher. Only a store imports this, so a limiter with no store does not bundle it.

import type { Dispatcher } from '../scheduling/dispatcher.js';
import type { StorePlug } from '../scheduling/plugs.js';
import { weightOf, type LimiterCall } from '../scheduling/records.js';
import type { Lease, StoreHost, StoreLink, PermitRequest } from './store.js';

/** A deferred call asks again at once. After this many in a row with no sleep or grant, the limiter sleeps by itself. */
const MOST_DEFERRALS = 1000;

/** Exists in types only. Users' types leave `connect` out, and without this any object would pass for a store. */
export declare const IS_STORE: unique symbol;

/** Where a limiter keeps the limits that it shares with others. See `RedisStore` and `TabStore`. */
export interface Store {
  /** @hidden */
  readonly [IS_STORE]: true;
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
  return new Seam(dispatcher, connect);
}

/** Is the store to the dispatcher, and the limiter to the store. */
class Seam implements Attachment {
  readonly link: StoreLink;
  #deferrals = 0;
  /** Once the store is closed, it fails every call, retries too. */
  #closedError: Error | undefined;
  readonly #dispatcher: Dispatcher;

  constructor(dispatcher: Dispatcher, connect: (host: StoreHost) => StoreLink) {
    this.#dispatcher = dispatcher;
    this.link = connect(this.#host());
  }

  get hasRoom(): boolean {
    return this.link.hasRoom;
  }

  check(key: unknown): void {
    if (this.#closedError) throw this.#closedError;
    this.link.checkKey(key);
  }

  ask(call: LimiterCall, turn: number | undefined): void {
    this.link.request(this.#requestFor(call, turn));
  }

  afterRound(): void {
    this.link.afterRound();
  }

  #host(): StoreHost {
    const dispatcher = this.#dispatcher;
    const { lanes, roster } = dispatcher.view;
    return {
      atomically: change => dispatcher.atomically(change),
      waiting: key => (key === undefined ? roster.inLine.size : (lanes.find(key)?.counts.waiting ?? 0)),
      sleep: (key, wait) => {
        if (wait > 0) this.#deferrals = 0;
        dispatcher.sleep(key, wait);
      },
      wake: (key, wait) => dispatcher.wake(key, wait),
      forget: () => dispatcher.reset(),
      turnAway: error => {
        this.#closedError = error;
        dispatcher.clear(error);
      },
      report: event => dispatcher.report(event),
    };
  }

  #requestFor(call: LimiterCall, turn: number | undefined): PermitRequest {
    const dispatcher = this.#dispatcher;
    const { reservation } = call;
    const { key } = call.terms;
    // By the time that the store answers, the call may have left, or moved on to another attempt.
    const isOpen = (): boolean => call.reservation === reservation && call.state === 'asking';

    const defer = (): void => {
      if (!isOpen()) return;
      dispatcher.defer(call, turn);
      if (++this.#deferrals < MOST_DEFERRALS) return;
      this.#deferrals = 0;
      dispatcher.sleep(undefined, 1);
    };
    const grant = (lease: Lease): void => {
      this.#deferrals = 0;
      if (isOpen() && dispatcher.grant(call, lease)) return;
      lease.refund();
      defer();
    };
    const revoke = (reason: unknown): void => {
      dispatcher.report({ type: 'lease-lost', key });
      if (call.reservation === reservation) call.runner.isolate(call, () => call.attempt?.abort(reason));
    };

    return {
      key,
      weight: weightOf(call),
      defer: () => dispatcher.atomically(defer),
      grant: lease => dispatcher.atomically(grant, lease),
      refuse: error => isOpen() && dispatcher.refuse(call, error),
      revoke: reason => dispatcher.atomically(revoke, reason),
    };
  }
}
