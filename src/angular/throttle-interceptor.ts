import { HttpContextToken, type HttpContext, type HttpInterceptorFn, type HttpRequest } from '@angular/common/http';
import { inject, Injector } from '@angular/core';
import { defer, identity, Observable } from 'rxjs';
import { Exchange } from '../http/exchange/exchange.js';
import { Policy, type ThrottleOptions } from '../http/exchange/policy.js';
import { hasPrefix } from '../http/urls.js';
import type { CallOptions } from '../limiter/calls/options.js';
import type { Limiter } from '../limiter/limiter.js';
import { aCount, aFunction, anything, check, checkNoPromise, type Expectation } from '../support/checks.js';
import { warn } from '../support/warn.js';
import type { RetryOptions } from '../task/retry.js';
import { AngularClient, type Result } from './angular-client.js';
import { chainOf, watched, type Chain } from './each-attempt.js';
import { CalledRequest } from './http-messages.js';

const NAME = 'throttleInterceptor';

const aList: Expectation = ['object', 'an array of interceptor functions', Array.isArray];

/** The options of `throttleInterceptor`, and the HTTP options of `provideThrottle`. */
export interface ThrottleInterceptorOptions extends ThrottleOptions<Result> {
  /** Which requests are throttled: a URL prefix such as `'/api/'`, or a test. Others pass untouched. Default: all. */
  match?: string | ((request: HttpRequest<unknown>) => boolean);
  /**
   * Interceptors that run after the wait, for every attempt at a request that matches, even with `THROTTLE_BYPASS`.
   * They may call `inject`. There a token is fresh, and a timeout counts only the sending. Default: none.
   */
  eachAttempt?: readonly HttpInterceptorFn[];
}

/** A request's priority at the limiter: higher starts first. Default 0. */
export const THROTTLE_PRIORITY = /* @__PURE__ */ new HttpContextToken<number>(() => 0);

/** A request's cost under the limiter's rate rules. Default 1. */
export const THROTTLE_WEIGHT = /* @__PURE__ */ new HttpContextToken<number>(() => 1);

/** How often a request is tried again: 0 leaves that to its caller. Default: the count of the `retry` option. */
export const THROTTLE_RETRY = /* @__PURE__ */ new HttpContextToken<number | undefined>(() => undefined);

/** True sends a request at once, outside the limiter and with no retry. */
export const THROTTLE_BYPASS = /* @__PURE__ */ new HttpContextToken<boolean>(() => false);

/**
 * Sends `HttpClient`'s requests through a limiter, with the pauses and retries of `throttledFetch`.
 *
 * @example
 * provideHttpClient(withInterceptors([throttleInterceptor(new Limiter({ concurrency: 4 }))]));
 */
export function throttleInterceptor(limiter: Limiter, options: ThrottleInterceptorOptions = {}): HttpInterceptorFn {
  return interceptorFor(limiter, options, () => inject(Injector));
}

/** `injectorOf` is called with a request, and only if `eachAttempt` needs it. */
export function interceptorFor(
  limiter: Limiter,
  options: ThrottleInterceptorOptions,
  injectorOf: () => Injector,
): HttpInterceptorFn {
  const onLongPause =
    (options as Partial<typeof options> | null)?.maxRetryAfter === undefined ? warnOfLongPause : undefined;
  const policy = new Policy(NAME, limiter, options, { match: anything, eachAttempt: aList }, onLongPause);
  const matches = matcherOf(options.match);
  const { eachAttempt = [], retry } = options;
  const interceptors = Array.from(eachAttempt, (each, index) => check(NAME, `eachAttempt[${index}]`, each, aFunction));

  return (request, next) => {
    if (!matches(request)) return next(request);
    const chain: Chain = interceptors.length > 0 ? chainOf(interceptors, injectorOf()) : identity;
    if (request.context.get(THROTTLE_BYPASS)) {
      return defer(() => {
        const called = new CalledRequest(request);
        if (policy.isOrderedWrite(called)) policy.shared.writes.noteSent(called);
        return chain(next)(request);
      });
    }

    return new Observable(subscriber => {
      const called = new CalledRequest(request);
      const call = withTokens(policy.callOf(called), request.context, retry);
      const inSlot = chain === identity ? chain : watched(chain, limiter);
      const client = new AngularClient(called, next, inSlot, policy.controls.clock, subscriber);
      if ((request as { keepalive?: boolean }).keepalive) client.sendAtExit = () => chain(next)(called.restore());

      const exchange = new Exchange(policy, called, call, client);
      exchange.begin();
      client.isLate = true;
      return () => {
        // `firstValueFrom` leaves between the response and its completion, which must not count as a cancelled call.
        if (client.isAnswered) void Promise.resolve().then(() => exchange.unsubscribe());
        else exchange.unsubscribe();
      };
    });
  };
}

/** A request's own count takes the place of the usual one, whose `delay` and `when` still apply. */
function withTokens(given: CallOptions, context: HttpContext, usualRetry: CallOptions['retry']): CallOptions {
  const call = { ...given };
  const retry = call.retry ?? usualRetry;
  const count = context.has(THROTTLE_RETRY) ? context.get(THROTTLE_RETRY) : undefined;
  if (context.has(THROTTLE_PRIORITY)) call.priority = context.get(THROTTLE_PRIORITY);
  if (context.has(THROTTLE_WEIGHT)) call.weight = context.get(THROTTLE_WEIGHT);
  if (count === undefined) return call;
  const { delay, when } = typeof retry === 'object' ? retry : ({} as RetryOptions);
  return { ...call, retry: { count: check(NAME, 'THROTTLE_RETRY', count, aCount), delay, when } };
}

function warnOfLongPause(): void {
  warn(
    "A server's rate limit has held a request for 10 s, and by default may hold it for ten minutes. Set maxRetryAfter " +
      'to a few seconds in provideThrottle or throttleInterceptor, so that the screen gets the refusal and can say so.',
  );
}

function matcherOf(match: ThrottleInterceptorOptions['match']): (request: HttpRequest<unknown>) => boolean {
  if (match === undefined) return () => true;
  if (typeof match === 'function') return request => !!checkNoPromise(NAME, 'match', match(request));
  check(NAME, 'match', match, ['string', 'a URL prefix or a function']);
  return request => hasPrefix(request.urlWithParams, match);
}
