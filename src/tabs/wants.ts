import type { StoreHost } from '../limiter/store/store.js';
import { OVERALL } from '../support/key-text.js';
import type { StoredPermit } from './format.js';
import type { Claim } from './ledger.js';

/** How many the other tabs hear of, and so leave room for. */
const PUBLISHED = 16;

/** The requests that were turned away, one for each scope. One that is made again keeps its turn among the tabs. */
export class Wants {
  #asleep = new Map<string, Claim>();
  /** Forgotten at the next read, unless they are made again. */
  #woken = new Map<string, Claim>();
  #hasWeights = false;
  #waiting = 0;
  readonly #host: StoreHost;

  constructor(host: StoreHost) {
    this.#host = host;
  }

  get isEmpty(): boolean {
    return !this.#asleep.size && !this.#woken.size;
  }

  get published(): StoredPermit[] {
    return [...this.#asleep.values()].slice(0, PUBLISHED).map(([permit]) => permit);
  }

  take(scope: string): StoredPermit | undefined {
    const [permit] = this.#asleep.get(scope) ?? this.#woken.get(scope) ?? [];
    for (const wants of [this.#asleep, this.#woken]) wants.delete(scope);
    return permit;
  }

  /** `scope` names the budget that is in the way. */
  sleep(claim: Claim, scope: string, wait: number): void {
    const [permit, request] = claim;
    this.#asleep.set(permit.scope, claim);
    this.#hasWeights ||= permit.weight !== 1;
    request.defer();
    this.#host.sleep(scope === OVERALL ? undefined : request.key, wait);
  }

  /** For a claim that failed, and will be made again at once. */
  keepTurn(claim: Claim): void {
    this.#woken.set(claim[0].scope, claim);
  }

  /** A key sleeps on if `waitOf` gives it a time, which matters when there are thousands. */
  wake(waitOf: (permit: StoredPermit) => number): void {
    const host = this.#host;
    this.#woken = this.#asleep;
    this.#asleep = new Map();
    for (const [scope, want] of this.#woken) {
      const [permit, { key }] = want;
      const wait = scope !== OVERALL && host.waiting(key) ? waitOf(permit) : 0;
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
