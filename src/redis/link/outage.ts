import type { Limits } from '../../limiter/limits.js';
import { Fallback } from '../../limiter/store/fallback.js';
import type { PermitRequest, StoreHost } from '../../limiter/store/store.js';
import { backoff } from '../../support/backoff.js';
import type { Cancel } from '../../support/clock.js';
import { StoreError } from '../../support/errors/store-error.js';
import { realTime, stayAlive } from '../../support/real-time.js';
import { warn } from '../../support/warn.js';
import { isLasting, textOf, unavailable } from '../clients/faults.js';
import type { Protocol } from '../protocol/protocol.js';

export type OutagePolicy = 'wait' | 'fail' | Limits;

/** How long calls may wait for Redis in silence. */
const WARN_AFTER = 3000;

/** Redis is being tried again and again, so that the outage never rests on an old failure. */
interface Down {
  readonly name: 'down';
  readonly failures: number;
  readonly cause: unknown;
  /** Whether waiting cannot cure it. */
  readonly isLasting: boolean;
  readonly warnAt: number;
  readonly cancelRetry: Cancel;
}

/** `unknown`: it was down when the tries stopped, and the next command finds out. */
type State = { readonly name: 'up' } | Down | { readonly name: 'unknown'; readonly failures: number };

/** Whether Redis is down, what happens to requests meanwhile, and when to try it again. */
export class Outage {
  #state: State = { name: 'up' };
  #letNodeExit: Cancel | undefined;
  readonly #fallback: Fallback | undefined;

  constructor(
    private readonly protocol: Protocol,
    private readonly host: StoreHost,
    private readonly policy: OutagePolicy,
  ) {
    if (typeof policy === 'object') this.#fallback = new Fallback(policy, host, realTime);
  }

  get isOn(): boolean {
    return this.#state.name === 'down';
  }

  get answersRequests(): boolean {
    return this.#state.name === 'down' && (this.policy !== 'wait' || this.#state.isLasting);
  }

  get hasRunningTasks(): boolean {
    return !!this.#fallback?.isInUse;
  }

  get error(): StoreError {
    return unavailable(this.#cause);
  }

  answer(request: PermitRequest): void {
    if (!this.#fallback) return request.refuse(this.error);
    if (!this.#fallback.overall.tooSmallFor(request.weight)) return this.#fallback.answer(request);
    // Left to wait, it would hold up every call behind it until the outage ends.
    const reason = `a weight of ${request.weight} can never fit onOutage.rate, which applies after: ${textOf(this.#cause)}`;
    request.refuse(new StoreError('unavailable', new Error(reason, { cause: this.#cause })));
  }

  /** No other timer or socket may be left to keep Node running for the calls that wait. */
  afterRound(): void {
    if (this.isOn && this.host.waiting(undefined) > 0) {
      this.#letNodeExit ??= stayAlive();
    } else {
      this.#letNodeExit?.();
      this.#letNodeExit = undefined;
    }
  }

  onFailure(cause: unknown, retry: () => void): void {
    const before = this.#state;
    const failures = before.name === 'up' ? 1 : before.failures + 1;
    this.#enter({
      name: 'down',
      failures,
      cause,
      isLasting: isLasting(cause, this.protocol.driver),
      warnAt: before.name === 'down' ? before.warnAt : realTime.now() + WARN_AFTER,
      cancelRetry: realTime.after(backoff(failures, 50, 1000), retry),
    });
    if (before.name === 'up') this.host.report({ type: 'outage', error: cause });
    this.#warnIfDue();
  }

  onReply(): void {
    if (this.#state.name === 'up') return;
    this.#enter({ name: 'up' });
    this.host.report({ type: 'recovery' });
    this.host.wake(undefined, 0);
  }

  stopTrying(): void {
    if (this.#state.name === 'down') this.#enter({ name: 'unknown', failures: this.#state.failures });
    this.host.wake(undefined, 0);
  }

  /** Tells the tasks that run under the fallback that the store is closed. */
  surrender(): void {
    this.#fallback?.revokeAll(new StoreError('closed'));
  }

  get #cause(): unknown {
    return this.#state.name === 'down' ? this.#state.cause : undefined;
  }

  #enter(state: State): void {
    if (this.#state.name === 'down') this.#state.cancelRetry();
    this.#state = state;
  }

  #warnIfDue(): void {
    if (this.#state.name !== 'down' || realTime.now() < this.#state.warnAt) return;
    if (this.answersRequests || this.host.waiting(undefined) === 0) return;
    this.#state = { ...this.#state, warnAt: Infinity };
    warn(`${this.error.message}. Calls under ${this.protocol.prefix.slice(0, -1)} wait until it can.`);
  }
}
