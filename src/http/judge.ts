import { andThen, type Awaitable } from '../support/and-then.js';
import { backoff } from '../support/backoff.js';
import { controlsOf } from '../limiter/adapters.js';
import type { Flight, Pacer } from './pacer.js';
import type { HttpRequest, Policy, Retries } from './policy.js';
import { adviceOf, deservesRetry, type Advice, type Reply } from './reply.js';

/** How an attempt ended, as the user's callbacks see it. */
export interface Result<Outcome> {
  readonly attempt: number;
  readonly outcome: Outcome;
  /** Shows `shouldRetry` a copy that it may read. */
  readonly lend?: (use: (copy: Outcome) => Awaitable<boolean>) => Awaitable<boolean>;
}

/** The wait before the next attempt, or `undefined` when there is to be none. */
export type Delay = Awaitable<number | undefined>;

const IDEMPOTENT = new Set(['GET', 'HEAD', 'OPTIONS', 'TRACE', 'PUT', 'DELETE']);

/** Says what each of a request's results means: whether a key pauses, and whether the request is tried again. */
export class Judge<Outcome> {
  readonly #policy: Policy<Outcome>;
  readonly #request: HttpRequest;
  readonly #retries: Retries;
  readonly #isIdempotent: boolean;

  constructor(policy: Policy<Outcome>, request: HttpRequest, retries: Retries) {
    this.#policy = policy;
    this.#request = request;
    this.#retries = retries;
    this.#isIdempotent = IDEMPOTENT.has(request.method.toUpperCase());
  }

  afterError(result: Result<Outcome>, isTransient: boolean): Delay {
    const isWanted = this.#wantsRetry(result, isTransient && this.#isIdempotent);
    return andThen(isWanted, again => (again ? this.#retries.delay(result.outcome, result.attempt) : undefined));
  }

  /** `answerer` is the pacer of whoever replied, which after a redirect need not be the request's `own`. */
  afterReply(result: Result<Outcome>, reply: Reply, flight: Flight, own: Pacer, answerer: Pacer): Delay {
    const advice = adviceOf(reply);
    const { isRefusal, wait = 0, leastPause = 0 } = advice;
    const isTooLong = Math.max(wait, leastPause) > this.#policy.maxRetryAfter;
    // One redirect says little of the key's other requests. With a second, they would likely all run into the pause.
    const sharesPause = answerer !== own && answerer.isPaused && this.#isIdempotent && !isTooLong;
    let pause: Delay;
    // Nothing may start between the news and the pause that it brings.
    controlsOf(this.#policy.limiter).atomically(() => {
      if (answerer !== own) own.land(flight, [], true);
      if (isRefusal) pause = this.#heedRefusal(result, advice, answerer, answerer === own ? flight : undefined);
      else this.#heedQuotas(reply, advice, answerer, flight);
      if (isRefusal && sharesPause) pause = andThen(pause, (paused = 0) => (own.pause(paused), paused));
      if (isRefusal && isTooLong) answerer.turnAwayWith(reply, Math.max(wait, leastPause));
    });
    if (isTooLong && reply.status >= 400) return undefined;

    return andThen(pause, paused =>
      andThen(this.#wantsRetry(result, deservesRetry(reply, advice, this.#isIdempotent)), again => {
        if (!again) return undefined;
        // In its own key's line, the pause is wait enough.
        if (isRefusal) return answerer === own ? 0 : paused;
        const delay = this.#retries.delay(result.outcome, result.attempt);
        return andThen(delay, (usual = 0) => Math.max(usual, Math.min(wait, this.#policy.maxRetryAfter)));
      }),
    );
  }

  /** Gives the length of the pause. */
  #heedRefusal(result: Result<Outcome>, advice: Advice, pacer: Pacer, flight: Flight | undefined): Delay {
    const { wait, leastPause: least } = advice;
    pacer.noteRefusal(flight, this.#capped(advice));
    const pause = (duration: number): number => {
      const capped = Math.min(duration, this.#policy.maxRetryAfter);
      pacer.pause(capped);
      return capped;
    };
    // A refusal that names no wait, or a wait of 0, backs off all the same.
    if (wait) return pause(wait);
    const usual = least ? backoff(pacer.refusals, least, 30 * least) : backoff(pacer.refusals);
    const isOwn = this.#retries.hasOwnDelay && this.#canRepeat(result);
    const chosen = isOwn ? this.#retries.delay(result.outcome, result.attempt) : usual;
    return andThen(chosen, (duration = usual) => pause(Math.max(duration, least ?? 0)));
  }

  #heedQuotas(reply: Reply, asSent: Advice, pacer: Pacer, flight: Flight): void {
    const age = asSent.quotas.length > 0 ? this.#ageOf(reply, asSent) : 0;
    const advice = age > 0 ? adviceOf(reply, age) : asSent;
    // What remained some time ago says nothing of now, unless it was nothing.
    const quotas = this.#capped(advice).filter(quota => age === 0 || quota.remaining === 0);
    pacer.land(flight, quotas, reply.status < 500 && age === 0);
    // `Retry-After` alone concerns one resource, as in a 202 that says when to poll.
    if (advice.isSpent && advice.wait) pacer.pauseUntilReset(Math.min(advice.wait, this.#policy.maxRetryAfter));
  }

  #ageOf({ headers }: Reply, { isSpent }: Advice): number {
    const { clock, pacers } = this.#policy;
    const { cacheAge } = pacers;
    const mayRecur = isSpent && this.#isIdempotent;
    const sinceSeen = mayRecur ? cacheAge.sinceFirstSeen(this.#request.url.href, headers, clock.now()) : 0;
    return Math.max(cacheAge.of(headers, Date.now()), sinceSeen);
  }

  #capped({ quotas }: Advice): Advice['quotas'] {
    const longest = this.#policy.maxRetryAfter;
    return quotas.map(quota => ((quota.resetIn ?? 0) > longest ? { ...quota, resetIn: longest } : quota));
  }

  #wantsRetry(result: Result<Outcome>, isDeserved: boolean): Awaitable<boolean> {
    if (!this.#canRepeat(result)) return false;
    const { attempt, outcome, lend } = result;
    const { when } = this.#retries;
    const { shouldRetry } = this.#policy;
    return andThen(isDeserved && (!when || when(outcome, attempt)), byDefault => {
      if (!shouldRetry) return byDefault;
      const ask = (shown: Outcome): Awaitable<boolean> =>
        andThen(shouldRetry(shown, { attempt, byDefault }), answer => answer ?? byDefault);
      return lend ? lend(ask) : ask(outcome);
    });
  }

  #canRepeat({ attempt }: Result<Outcome>): boolean {
    return this.#request.isRepeatable && attempt <= this.#retries.count;
  }
}
