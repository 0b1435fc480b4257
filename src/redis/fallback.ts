import { Budget, type Limits } from '../limiter/budget.js';
import { Charge } from '../limiter/charge.js';
import type { Claim, StoreHost } from '../limiter/store.js';
import { realTime } from './real-time.js';

/** Stands in for Redis during an outage, with limits for this process alone. */
export class Fallback {
  readonly #budget: Budget;
  readonly #host: StoreHost;

  constructor(limits: Limits, host: StoreHost) {
    this.#budget = new Budget(realTime, limits);
    this.#host = host;
  }

  get isInUse(): boolean {
    return this.#budget.slotsTaken > 0;
  }

  answer(claim: Claim): void {
    const budget = this.#budget;
    const opensAt = budget.isFull ? Infinity : budget.opensAt(claim.weight);
    if (opensAt > 0) {
      claim.defer();
      return this.#host.sleep(undefined, Math.max(1, opensAt - realTime.now()));
    }

    const lookAgain = (): void => this.#host.wake(undefined, 0);
    const charge = new Charge(budget.meters, claim.weight, realTime, lookAgain);
    const end = (): void => {
      charge.end();
      budget.slotsTaken--;
      lookAgain();
    };
    budget.slotsTaken++;
    claim.grant({
      start() {
        charge.start();
        lookAgain();
      },
      finish: end,
      refund: end,
      setWeight: weight => charge.setWeight(weight),
    });
  }
}
