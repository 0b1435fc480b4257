import type { StoreHost } from '../limiter/store/store.js';
import { OVERALL } from '../support/key-text.js';
import type { Ticket } from './format.js';
import type { OwnTicket } from './own-tickets.js';

/** How many the other tabs hear of, and so leave room for. */
const PUBLISHED = 16;

/** The requests that were turned away, one for each scope. One that is made again keeps its turn among the tabs. */
export class Wants {
  #asleep = new Map<string, OwnTicket>();
  /** Forgotten at the next read, unless they are made again. */
  #woken = new Map<string, OwnTicket>();
  #hasWeights = false;
  #waiting = 0;
  readonly #host: StoreHost;

  constructor(host: StoreHost) {
    this.#host = host;
  }

  get isEmpty(): boolean {
    return !this.#asleep.size && !this.#woken.size;
  }

  get published(): Ticket[] {
    return [...this.#asleep.values()].slice(0, PUBLISHED);
  }

  take(scope: string): Ticket | undefined {
    const want = this.#asleep.get(scope) ?? this.#woken.get(scope);
    this.#asleep.delete(scope);
    this.#woken.delete(scope);
    return want;
  }

  /** `scope` names the budget that is in the way. */
  sleep(want: OwnTicket, scope: string, wait: number): void {
    this.#asleep.set(want.scope, want);
    this.#hasWeights ||= want.weight !== 1;
    want.request.defer();
    this.#host.sleep(scope === OVERALL ? undefined : want.request.key, wait);
  }

  /** For a claim that failed, and will be made again at once. */
  keepTurn(claim: OwnTicket): void {
    this.#woken.set(claim.scope, claim);
  }

  /** A key sleeps on if `waitOf` gives it a time, which matters when there are thousands. */
  wake(waitOf: (want: Ticket) => number): void {
    const host = this.#host;
    this.#woken = this.#asleep;
    this.#asleep = new Map();
    for (const [scope, want] of this.#woken) {
      const { key } = want.request;
      const wait = scope !== OVERALL && host.waiting(key) ? waitOf(want) : 0;
      const sleepsOn = wait > 0 && wait < Infinity;
      if (sleepsOn) this.#asleep.set(scope, want);
      host.wake(key, sleepsOn ? wait : 0);
    }
    host.wake(undefined, 0);
  }

  /** When a call comes or goes, the first in line may now be lighter than the one whose wait is being slept out. */
  afterRound(): void {
    const before = this.#waiting;
    this.#waiting = this.#host.waiting(undefined);
    if (this.#hasWeights && this.#asleep.size && this.#waiting !== before) this.wake(() => 0);
  }
}
