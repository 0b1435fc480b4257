import { controlsOf } from '../limiter/adapters.js';
import type { CallOptions as Call } from '../limiter/calls/options.js';
import type { Limiter } from '../limiter/limiter.js';
import {
  aBoolean,
  aDuration,
  aFinite,
  aFunction,
  aLimiter,
  anything,
  aPositive,
  aString,
  check,
  checkOptions,
  type Schema,
} from '../support/checks.js';
import type { Clock } from '../support/clock.js';
import { retryPolicy, type RetryOptions, type RetryPolicy } from '../task/retry.js';
import type { HeaderSource } from './header-values.js';
import { Pacers } from './pacers.js';

/** `Outcome` is what `shouldRetry` is shown: the client's response or error. */
export interface ThrottleOptions<Outcome = unknown> {
  /** How often a request is tried again. `delay` applies where the server names no wait. Default 3. */
  retry?: number | RetryOptions;
  /** Which requests share a quota, and so pause together. Default: those with the same origin. */
  key?: (url: URL, request: { method: string; headers: HeaderSource }) => unknown;
  /**
   * A longer wait is not sat out: the caller gets the response, the key's other requests get copies of it, and the
   * key pauses this long. Default 600,000.
   */
  maxRetryAfter?: number;
  /** Sends a key's first request alone, and from then on no more than the server says remain. Default false. */
  learn?: boolean;
  /** Each request's options at the limiter, such as `priority`, `weight`, `label`, `maxWait` and `timeout`. */
  call?: Call | ((url: URL, request: { method: string; headers: HeaderSource; body: unknown }) => Call | undefined);
  /**
   * Decides on each response or error that could be tried again. It may read the body. `byDefault` is what would
   * happen without it, and what `undefined` stands for. `retry` still sets how often.
   */
  shouldRetry?: (
    outcome: Outcome,
    context: { attempt: number; byDefault: boolean },
  ) => boolean | undefined | PromiseLike<boolean | undefined>;
}

/** A request, whichever client sends it. */
export interface HttpRequest {
  readonly url: URL;
  readonly method: string;
  readonly headers: HeaderSource;
  readonly body: unknown;
  /** False if its body is gone once sent. */
  readonly isRepeatable: boolean;
}

/** The `retry` option in its parts, since `shouldRetry` can overrule `when` and a key's backoff can stand for `delay`. */
export interface Retries {
  readonly count: number;
  readonly when: RetryOptions['when'];
  readonly delay: RetryPolicy;
  readonly hasOwnDelay: boolean;
}

const schema: Schema = {
  retry: anything,
  key: aFunction,
  maxRetryAfter: aDuration,
  learn: aBoolean,
  call: anything,
  shouldRetry: aFunction,
};

// No `dedupe`, since two callers cannot read one response.
const callSchema: Schema = {
  priority: aFinite,
  weight: anything,
  label: aString,
  maxWait: aDuration,
  timeout: aPositive,
  key: anything,
  retry: anything,
  signal: anything,
};

/** A client's options, checked, and what they mean for each request. */
export class Policy<Outcome> {
  readonly clock: Clock;
  readonly pacers: Pacers;
  readonly maxRetryAfter: number;
  readonly learns: boolean;
  readonly shouldRetry: ThrottleOptions<Outcome>['shouldRetry'];
  readonly #key: ThrottleOptions['key'];
  readonly #call: ThrottleOptions['call'];
  readonly #retries: Retries;

  /** `ownSchema` lists the options that only this client has. */
  constructor(
    readonly where: string,
    readonly limiter: Limiter,
    options: ThrottleOptions<Outcome>,
    ownSchema?: Schema,
  ) {
    check(where, 'limiter', limiter, aLimiter);
    checkOptions(where, options, { ...schema, ...ownSchema });
    const { call, retry = 3 } = options;
    this.clock = controlsOf(limiter).clock;
    this.pacers = Pacers.of(limiter, this.clock);
    this.maxRetryAfter = options.maxRetryAfter ?? 600_000;
    this.learns = options.learn ?? false;
    this.shouldRetry = options.shouldRetry;
    this.#key = options.key;
    this.#call = typeof call === 'function' ? call : this.#checked(call);
    this.#retries = retriesOf(where, retry);
  }

  keyOf(url: URL, { method, headers }: HttpRequest): unknown {
    return this.#key ? this.#key(url, { method, headers }) : url.origin;
  }

  callOf({ url, method, headers, body }: HttpRequest): Call {
    const call = this.#call;
    return typeof call === 'function' ? this.#checked(call(url, { method, headers, body })) : (call as Call);
  }

  retriesOf({ retry }: Call): Retries {
    return retry === undefined ? this.#retries : retriesOf(this.where, retry);
  }

  #checked(call: Call = {}): Call {
    checkOptions(this.where, call, callSchema, 'call');
    return Object.fromEntries(Object.entries(call).filter(([name]) => name in callSchema));
  }
}

function retriesOf(where: string, retry: number | RetryOptions): Retries {
  retryPolicy(where, retry);
  const { count, when, delay } = typeof retry === 'object' ? retry : ({ count: retry } as RetryOptions);
  return { count, when, delay: retryPolicy(where, { count, delay }) as RetryPolicy, hasOwnDelay: delay !== undefined };
}
