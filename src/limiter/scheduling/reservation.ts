import type { Clock } from '../../support/clock.js';
import type { Entry } from '../rate/meter.js';
import type { Lease } from '../store/store.js';
import type { Budget } from './budget.js';

/** Who made a reservation. */
export interface Issuer<Own> {
  readonly clock: Clock;
  readonly overall: Budget;
  /** The weight has changed, so somebody may have to wait less or more. */
  onReweigh(own: Own): void;
}

/**
 * What one attempt takes from the overall budget and from its key's `own`: a slot, and its weight under every rate rule.
 * The weight begins to lapse only when the work has really started, or has finished. So no delay after the grant can
 * bunch starts together.
 */
export class Reservation<Own extends Budget = Budget> {
  #state: 'held' | 'starting' | 'started' | 'released early' = 'held';
  #startedAt = 0;
  #lease: Lease | undefined;
  readonly #entries: Entry[] = [];
  readonly #issuer: Issuer<Own>;
  readonly #own: Own;

  constructor(issuer: Issuer<Own>, own: Own, weight: number) {
    this.#issuer = issuer;
    this.#own = own;
    issuer.overall.take(weight, this.#entries);
    own.take(weight, this.#entries);
  }

  get startedAt(): number {
    return this.#startedAt;
  }

  get isUsed(): boolean {
    return this.#state !== 'held';
  }

  /** The work is about to be called. */
  use(now: number, lease?: Lease): void {
    this.#state = 'starting';
    this.#startedAt = now;
    this.#lease = lease;
  }

  /** The call of the work has returned. */
  noteStarted(): void {
    const wasReleased = this.#state === 'released early';
    this.#state = 'started';
    this.#stamp('start');
    this.#lease?.start();
    if (wasReleased) this.#finish();
  }

  /** The work is over, though the slot is kept a little longer. */
  noteEnded(): void {
    if (this.#state === 'started') this.#stamp('finish');
  }

  /** One that was never used costs no rate. */
  release(): void {
    this.#issuer.overall.freeSlot();
    this.#own.freeSlot();
    // Synchronous work ends inside its start. Its result is still to be emitted, and `rateLimit` counts from then.
    if (this.#state === 'starting') this.#state = 'released early';
    else if (this.#state === 'started') this.#finish();
    else for (const entry of this.#entries) entry.meter.unhold(entry);
  }

  setWeight(weight: number): void {
    for (const entry of this.#entries) entry.meter.reweigh(entry, weight, this.#issuer.clock.now());
    this.#lease?.setWeight(weight);
    this.#issuer.onReweigh(this.#own);
  }

  #finish(): void {
    this.#stamp('finish');
    this.#lease?.finish();
  }

  #stamp(event: 'start' | 'finish'): void {
    let now: number | undefined;
    for (const entry of this.#entries) {
      if (!entry.isHeld || (event === 'start' && entry.meter.rule.countFrom === 'finish')) continue;
      now ??= this.#issuer.clock.now();
      entry.meter.stamp(entry, now);
    }
  }
}
