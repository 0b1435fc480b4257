import type { Limits } from '../../limiter/limits.js';
import { Fallback } from '../../limiter/store/fallback.js';
import type { PermitRequest, StoreHost } from '../../limiter/store/store.js';
import { backoff } from '../../support/backoff.js';
import type { Cancel } from '../../support/clock.js';
import { StoreError } from '../../support/errors/store-error.js';
import { realTime } from '../../support/real-time.js';
import { warn } from '../../support/warn.js';
import { isLasting, textOf, unavailable } from '../clients/faults.js';
import type { Protocol } from '../protocol/protocol.js';

export type OutagePolicy = 'wait' | 'fail' | Limits;

/** How long calls may wait for Redis in silence. */
const PATIENCE = 3000;

/** Whether Redis is down, what happens to requests meanwhile, and when to try it again. */
export class Outage {
  /** True only while Redis is being tried again and again, so that it never rests on an old failure. */
  isOn = false;
  /** Whether waiting cannot cure the last failure. */
  #isLasting = false;
  #failures = 0;
  #cause: unknown;
  #warnAt = Infinity;
  #cancelRetry: Cancel | undefined;
  readonly #fallback: Fallback | undefined;

  constructor(
    private readonly protocol: Protocol,
    private readonly host: StoreHost,
    private readonly policy: OutagePolicy,
  ) {
    if (typeof policy === 'object') this.#fallback = new Fallback(policy, host, realTime);
  }

  get answersRequests(): boolean {
    return this.policy !== 'wait' || this.#isLasting;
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

  onFailure(error: unknown, retry: () => void): void {
    if (!this.isOn) this.#warnAt = realTime.now() + PATIENCE;
    this.isOn = true;
    this.#isLasting = isLasting(error, this.protocol.driver);
    this.#cause = error;
    if (this.#failures++ === 0) this.host.report({ type: 'outage', error });
    this.#warnIfDue();
    this.#cancelRetry?.();
    this.#cancelRetry = realTime.after(backoff(this.#failures, 50, 1000), retry);
  }

  onSuccess(): void {
    if (this.#failures === 0) return;
    this.#failures = 0;
    this.host.report({ type: 'recovery' });
    this.stopTrying();
  }

  stopTrying(): void {
    this.isOn = false;
    this.#cancelRetry?.();
    this.host.wake(undefined, 0);
  }

  /** Tells the tasks that run under the fallback that the store is closed. */
  surrender(): void {
    this.#fallback?.revokeAll(new StoreError('closed'));
  }

  #warnIfDue(): void {
    if (this.answersRequests || realTime.now() < this.#warnAt || this.host.waiting(undefined) === 0) return;
    this.#warnAt = Infinity;
    warn(`${this.error.message}. Calls under ${this.protocol.prefix.slice(0, -1)} wait until it can.`);
  }
}
