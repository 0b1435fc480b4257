import type { Clock } from '../../support/clock.js';
import type { Limits } from '../limits.js';
import { Budget } from '../scheduling/budget.js';
import { Reservation, type Issuer } from '../scheduling/reservation.js';
import type { PermitRequest, StoreHost } from './store.js';

/** Stands in for a store during an outage, with limits for this process alone. */
export class Fallback implements Issuer<Budget> {
  readonly overall: Budget;
  readonly #granted = new Set<PermitRequest>();
  readonly #host: StoreHost;

  constructor(
    limits: Limits,
    host: StoreHost,
    readonly clock: Clock,
  ) {
    this.overall = new Budget(limits);
    this.#host = host;
  }

  get isInUse(): boolean {
    return this.overall.slotsTaken > 0;
  }

  answer(request: PermitRequest): void {
    const now = this.clock.now();
    this.overall.advance(now);
    const opensAt = this.overall.freeSlots <= 0 ? Infinity : this.overall.opensAt(request.weight, now);
    if (opensAt > 0) {
      return this.#host.atomically(() => {
        request.defer();
        this.#host.sleep(undefined, Math.max(1, opensAt - now));
      });
    }

    const reservation = new Reservation(this, new Budget({ rate: [] }), request.weight);
    const release = (): void => {
      this.#granted.delete(request);
      reservation.release();
      this.#wake();
    };
    this.#granted.add(request);
    request.grant({
      start: () => {
        reservation.use(now);
        reservation.noteStarted();
        this.#wake();
      },
      finish: release,
      refund: release,
      setWeight: weight => reservation.setWeight(weight),
    });
  }

  revokeAll(reason: unknown): void {
    for (const request of this.#granted) request.revoke(reason);
  }

  onReweigh(): void {
    this.#wake();
  }

  #wake(): void {
    this.#host.wake(undefined, 0);
  }
}
