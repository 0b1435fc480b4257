import { andThen, type Awaitable } from '../../support/and-then.js';
import type { Policy, Retries } from './policy.js';

/** How an attempt ended, as the user's callbacks see it. */
export interface Ending<Result> {
  /** The response or the error. */
  readonly result: Result;
  /** Shows `shouldRetry` a copy that it may read. */
  readonly lend?: (use: (copy: Result) => Awaitable<boolean>) => Awaitable<boolean>;
}

/** Enough for the backoff to reach its longest wait. */
const MOST_GUESSES = 8;

/** Counts a request's attempts, and asks the user's callbacks whether and when there is to be another. */
export class Judge<Result> {
  #attempt = 0;
  /** Whether the latest attempt is left out of the count, and how many have been. */
  #isSpared = false;
  #spared = 0;

  constructor(
    readonly policy: Policy<Result>,
    readonly retries: Retries,
    readonly isRepeatable: () => boolean,
  ) {}

  get mayRepeat(): boolean {
    return this.isRepeatable() && (this.#isSpared || this.#attempt <= this.retries.count);
  }

  countAttempt(): void {
    if (!this.#isSpared) this.#attempt++;
    this.#isSpared = false;
  }

  /** We sent the request into a pause to find out whether it is covered, which must not cost it an attempt. */
  spareAttempt(): void {
    this.#spare(1);
  }

  /** It was refused while we felt for a limit that names no wait. Our guesses must not use up its retries. */
  spareGuess(): void {
    if (this.retries.count > 0) this.#spare(MOST_GUESSES);
  }

  wantsRetry({ result, lend }: Ending<Result>, isDeserved: boolean): Awaitable<boolean> {
    if (!this.mayRepeat) return false;
    const attempt = this.#attempt;
    const { when } = this.retries;
    const { shouldRetry } = this.policy;
    return andThen(isDeserved && (!when || when(result, attempt)), byDefault => {
      if (!shouldRetry) return byDefault;
      const ask = (shown: Result): Awaitable<boolean> =>
        andThen(shouldRetry(shown, { attempt, byDefault }), answer => answer ?? byDefault);
      return lend ? lend(ask) : ask(result);
    });
  }

  delayAfter(result: Result): Awaitable<number | undefined> {
    return this.retries.delay(result, this.#attempt);
  }

  /** The user's own delay, if there is one and it applies. */
  ownDelayAfter(result: Result): Awaitable<number | undefined> {
    return this.retries.hasOwnDelay && this.mayRepeat ? this.delayAfter(result) : undefined;
  }

  #spare(most: number): void {
    if (this.#isSpared || this.#spared >= most) return;
    this.#isSpared = true;
    this.#spared++;
  }
}
