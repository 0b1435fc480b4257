import type { Clock } from '../../support/clock.js';
import type { Entry } from '../rate/meter.js';
import type { Lease } from '../store/store.js';
import type { Budget } from './budget.js';

/** Who gave a permit out. */
export interface Issuer<B> {
  readonly clock: Clock;
  readonly overall: Budget;
  /** What the permit spends has changed, so somebody may have to wait less or more. */
  onChange(own: B): void;
}

/**
 * The right to make one attempt: a slot, and its weight under every rate rule, overall and in its key's `own` budget.
 * The weight begins to lapse only when the work has really started, or has finished: so no delay after the grant can
 * bunch starts together.
 */
export class Permit<B extends Budget = Budget> {
  startedAt = 0;
  #state: 'held' | 'starting' | 'started' | 'released early' = 'held';
  #lease: Lease | undefined;
  readonly #entries: Entry[] = [];
  readonly #issuer: Issuer<B>;
  readonly #own: B;

  constructor(issuer: Issuer<B>, own: B, weight: number) {
    this.#issuer = issuer;
    this.#own = own;
    const { overall } = issuer;
    overall.slotsTaken++;
    own.slotsTaken++;
    for (const meter of overall.meters) this.#entries.push(meter.hold(weight));
    for (const meter of own.meters) this.#entries.push(meter.hold(weight));
  }

  /** The work is about to be called. */
  use(now: number, lease?: Lease): void {
    this.#state = 'starting';
    this.startedAt = now;
    this.#lease = lease;
  }

  /** The call of the work has returned. Says whether there was one. */
  started(): boolean {
    const state = this.#state;
    if (state === 'held') return false;
    this.#state = 'started';
    this.#stamp(false);
    this.#lease?.start();
    if (state === 'released early') this.#finish();
    return true;
  }

  /** The work is over, though the slot is kept a little longer. */
  stopCounting(): void {
    if (this.#state === 'started') this.#stamp(true);
  }

  /** A permit that was never used costs no rate. */
  release(): void {
    this.#issuer.overall.slotsTaken--;
    this.#own.slotsTaken--;
    // Synchronous work ends inside its start. Its result is still to be emitted, and `rateLimit` counts from then.
    if (this.#state === 'starting') this.#state = 'released early';
    else if (this.#state === 'started') this.#finish();
    else for (const entry of this.#entries) entry.meter.unhold(entry);
  }

  setWeight(weight: number): void {
    for (const entry of this.#entries) entry.meter.reweigh(entry, weight, this.#issuer.clock.now());
    this.#lease?.setWeight(weight);
    this.#issuer.onChange(this.#own);
  }

  #finish(): void {
    this.#stamp(true);
    this.#lease?.finish();
  }

  #stamp(hasFinished: boolean): void {
    let now: number | undefined;
    for (const entry of this.#entries) {
      if (!entry.isHeld || (!hasFinished && entry.meter.rule.countFrom === 'finish')) continue;
      entry.meter.stamp(entry, (now ??= this.#issuer.clock.now()));
    }
  }
}
