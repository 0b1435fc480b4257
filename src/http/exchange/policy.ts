import { controlsOf, nestingIn, type LimiterControls } from '../../limiter/adapters.js';
import { permitSchema, type CallOptions as Call } from '../../limiter/calls/options.js';
import type { Limiter } from '../../limiter/limiter.js';
import {
  aBoolean,
  aDuration,
  aFunction,
  aLimiter,
  anything,
  check,
  checkNoPromise,
  checkOptions,
  type Schema,
} from '../../support/checks.js';
import { warn } from '../../support/warn.js';
import { retryPolicy, type RetryOptions, type RetryPolicy } from '../../task/retry.js';
import type { HeaderSource } from '../headers/header-values.js';
import type { Pacer } from '../pacing/pacer.js';
import { isWrite, type HttpRequest } from '../request.js';
import { sharedBy, type Shared } from './shared.js';

/** `Result` is what `shouldRetry` is shown: the client's response or error. */
export interface ThrottleOptions<Result = unknown> {
  /** How often a request is tried again. `delay` applies where the server names no wait. Default 3. */
  retry?: number | RetryOptions;
  /**
   * Which requests share `perKey` limits, and pause together. Default: the origin, within which a pause holds only the
   * requests that it is shown to cover.
   */
  key?: (url: URL, request: { method: string; headers: HeaderSource }) => unknown;
  /**
   * A longer wait is not sat out: the caller gets the refusal, and for this long the same user's reads that it
   * covers get copies of it. Default 600,000, and in `throttledFetch` 1,200,000 once a response has said that its quota
   * is spent. For a screen, set a few seconds.
   */
  maxRetryAfter?: number;
  /** Sends a key's first request alone, and from then on no more than the server says remain. Default false. */
  learn?: boolean;
  /** Each request's options at the limiter, such as `priority`, `weight`, `label`, `maxWait` and `timeout`. */
  call?: Call | ((url: URL, request: { method: string; headers: HeaderSource; body: unknown }) => Call | undefined);
  /**
   * Decides on each response or error that could be tried again. It may read the body. `byDefault` is what would
   * happen without it, and what `undefined` stands for. `retry` still sets how often. It cannot overrule `orderWrites`.
   */
  shouldRetry?: (
    result: Result,
    context: { attempt: number; byDefault: boolean },
  ) => boolean | undefined | PromiseLike<boolean | undefined>;
  /**
   * Whether a later write to a URL replaces an earlier one, as a save does. If so, a PUT, PATCH or DELETE that had to
   * wait goes after the last is answered, and is not retried once a later write has gone out. False, or a test that
   * gives false, is for unrelated writes, such as batches to one URL. Default true, with a warning when that costs.
   */
  orderWrites?: boolean | ((url: URL, request: { method: string; headers: HeaderSource }) => boolean);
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
  orderWrites: anything,
};

// No `dedupe`, since two callers cannot read one response.
const callSchema: Schema = { ...permitSchema, retry: anything, signal: anything };

/** A client's options, checked, and what they mean for each request. */
export class Policy<Result> {
  readonly controls: LimiterControls;
  readonly shared: Shared;
  readonly maxRetryAfter: number;
  readonly maxReset: number;
  readonly learns: boolean;
  readonly shouldRetry: ThrottleOptions<Result>['shouldRetry'];
  readonly #key: ThrottleOptions['key'];
  readonly #call: ThrottleOptions['call'];
  readonly #orderWrites: ThrottleOptions['orderWrites'];
  readonly #retries: Retries;

  /** `ownSchema` lists the options that only this client has. `onLongPause` hears that a server has held a request for 10 s. */
  constructor(
    readonly where: string,
    readonly limiter: Limiter,
    options: ThrottleOptions<Result>,
    ownSchema?: Schema,
    readonly onLongPause?: () => void,
  ) {
    check(where, 'limiter', limiter, aLimiter);
    checkOptions(where, options, { ...schema, ...ownSchema });
    const { call, orderWrites = true, retry = 3 } = options;
    if (typeof orderWrites !== 'function')
      check(where, 'orderWrites', orderWrites, ['boolean', 'a boolean or a function']);
    this.controls = controlsOf(limiter);
    this.shared = sharedBy(limiter);
    this.maxRetryAfter = options.maxRetryAfter ?? 600_000;
    // A job, unlike a screen, would rather sit out a window of 15 minutes than lose the rest of its requests.
    this.maxReset = options.maxRetryAfter ?? (onLongPause ? 600_000 : 1_200_000);
    this.learns = options.learn ?? false;
    this.shouldRetry = options.shouldRetry;
    this.#key = options.key;
    this.#call = typeof call === 'function' ? call : this.#checked(call);
    this.#orderWrites = options.orderWrites;
    this.#retries = retriesOf(where, retry);
  }

  /** A key of the user's own is paused as a whole. */
  pacerOf(request: HttpRequest, call: Call): Pacer {
    const { url, method } = request;
    const key = call.key ?? (this.#key ? this.#key(url, { method, headers: request.headers }) : url.origin);
    return this.shared.pacers.open(key, !!this.#key || (call.key ?? undefined) !== undefined);
  }

  callOf(request: HttpRequest): Call {
    const call = this.#call;
    if (typeof call !== 'function') return call as Call;
    const { url, method, headers, body } = request;
    return this.#checked(call(url, { method, headers, body }));
  }

  retriesOf({ retry }: Call): Retries {
    return retry === undefined ? this.#retries : retriesOf(this.where, retry);
  }

  isOrderedWrite(request: HttpRequest): boolean {
    const [test = true, { method }] = [this.#orderWrites, request];
    if (!isWrite(method) || typeof test === 'boolean') return isWrite(method) && !!test;
    return !!checkNoPromise(this.where, 'orderWrites', test(request.url, { method, headers: request.headers }));
  }

  /** Only the user can know whether that was needed, and one who has set the option has said. */
  noteCostOfOrder(): void {
    if (this.#orderWrites !== undefined) return;
    warn(
      `${this.where} held up a long queue of writes to one URL, or did not retry one, so that none undoes a later ` +
        'one. If they are unrelated, as batches are, set orderWrites: false. If they are saves, set it to true.',
    );
  }

  warnIfNested(): void {
    const nesting = nestingIn(this.limiter);
    if (!nesting) return;
    const [example, cure] =
      nesting === 'callback'
        ? ['an attempt refreshes a token', 'Send it past the limiter, with THROTTLE_BYPASS or a plain fetch']
        : ['an operator with { limiter } wraps the call', 'Use the limiter in only one of the two places'];
    warn(
      `${this.where} got a request from inside a task of the same limiter, as when ${example}. The request is charged ` +
        `twice, and waits for ever once such tasks hold every slot. ${cure}.`,
    );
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
