import { andThen, type Awaitable } from '../../support/and-then.js';
import type { Policy, Retries } from './policy.js';

/** How an attempt ended, as the user's callbacks see it. */
export interface Ending<Result> {
  /** The response or the error. */
  readonly result: Result;
  /** Shows `shouldRetry` a copy that it may read. */
  readonly lend?: (use: (copy: Result) => Awaitable<boolean>) => Awaitable<boolean>;
}

/** Counts a request's attempts, and asks the user's callbacks whether and when there is to be another. */
export class Judge<Result> {
  #attempt = 0;
  /** Whether the latest attempt is left out of the count, and whether any has been. */
  #isSpared = false;
  #hasSpared = false;
  readonly #shouldRetry: Policy<Result>['shouldRetry'];
  readonly #retries: Retries;
  readonly #isRepeatable: () => boolean;

  constructor(policy: Policy<Result>, retries: Retries, isRepeatable: () => boolean) {
    this.#shouldRetry = policy.shouldRetry;
    this.#retries = retries;
    this.#isRepeatable = isRepeatable;
  }

  get mayRepeat(): boolean {
    return this.#isRepeatable() && (this.#isSpared || this.#attempt <= this.#retries.count);
  }

  countAttempt(): void {
    if (!this.#isSpared) this.#attempt++;
    this.#isSpared = false;
  }

  /** We sent the request into a pause to find out whether it is covered, which must not cost it an attempt. */
  spareAttempt(): void {
    this.#isSpared = !this.#hasSpared;
    this.#hasSpared = true;
  }

  wantsRetry({ result, lend }: Ending<Result>, isDeserved: boolean): Awaitable<boolean> {
    if (!this.mayRepeat) return false;
    const attempt = this.#attempt;
    const { when } = this.#retries;
    const shouldRetry = this.#shouldRetry;
    return andThen(isDeserved && (!when || when(result, attempt)), byDefault => {
      if (!shouldRetry) return byDefault;
      const ask = (shown: Result): Awaitable<boolean> =>
        andThen(shouldRetry(shown, { attempt, byDefault }), answer => answer ?? byDefault);
      return lend ? lend(ask) : ask(result);
    });
  }

  delayAfter(result: Result): Awaitable<number | undefined> {
    return this.#retries.delay(result, this.#attempt);
  }

  /** The user's own delay, if there is one and it applies. */
  ownDelayAfter(result: Result): Awaitable<number | undefined> {
    return this.#retries.hasOwnDelay && this.mayRepeat ? this.delayAfter(result) : undefined;
  }
}
