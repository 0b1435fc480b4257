import {
  HttpContextToken,
  HttpErrorResponse,
  HttpResponse,
  type HttpEvent,
  type HttpInterceptorFn,
  type HttpRequest,
} from '@angular/common/http';
import { catchError, concatMap, defer, finalize, Observable, of, tap, throwError, type ObservableInput } from 'rxjs';
import { exchange, type AttemptReport, type Client } from '../http/exchange/exchange.js';
import { Policy, type ThrottleOptions } from '../http/exchange/policy.js';
import { baseUrl, hasPrefix } from '../http/urls.js';
import type { Limiter } from '../limiter/limiter.js';
import { andThen, type Awaitable } from '../support/and-then.js';
import { anything, check, checkNoPromise } from '../support/checks.js';
import { isThenable } from '../support/is-thenable.js';
import { warn } from '../support/warn.js';
import { asCalled, copyOf, isTimeout, replyOf, timeoutError } from './http-messages.js';

const NAME = 'throttleInterceptor';

type Event = HttpEvent<unknown>;
/** What `shouldRetry` is shown in Angular: the response, or the error. */
type Result = HttpResponse<unknown> | HttpErrorResponse | Error;

/** The options of `throttleInterceptor`, and the HTTP options of `provideThrottle`. */
export interface ThrottleInterceptorOptions extends ThrottleOptions<Result> {
  /** Which requests are throttled: a URL prefix such as `'/api/'`, or a test. Others pass untouched. Default: all. */
  match?: string | ((request: HttpRequest<unknown>) => boolean);
}

/** A request's priority at the limiter: higher starts first. Default 0. */
export const THROTTLE_PRIORITY = /* @__PURE__ */ new HttpContextToken<number>(() => 0);

/** A request's cost under the limiter's rate rules. Default 1. */
export const THROTTLE_WEIGHT = /* @__PURE__ */ new HttpContextToken<number>(() => 1);

/** True sends a request at once, outside the limiter and with no retry. */
export const THROTTLE_BYPASS = /* @__PURE__ */ new HttpContextToken<boolean>(() => false);

/**
 * Sends `HttpClient`'s requests through a limiter, with the pauses and retries of `throttledFetch`.
 *
 * @example
 * provideHttpClient(withInterceptors([throttleInterceptor(new Limiter({ concurrency: 4 }))]));
 */
export function throttleInterceptor(limiter: Limiter, options: ThrottleInterceptorOptions = {}): HttpInterceptorFn {
  const onLongPause =
    (options as Partial<typeof options> | null)?.maxRetryAfter === undefined ? warnOfLongPause : undefined;
  const policy = new Policy(NAME, limiter, options, { match: anything }, onLongPause);
  const { clock } = policy;
  const matches = matcherOf(options.match);

  return (request, next) => {
    const { context, method, headers, body } = request;
    const { timeout, keepalive } = request as { timeout?: number; keepalive?: boolean };
    if (!matches(request)) return next(request);
    if (context.get(THROTTLE_BYPASS)) {
      return defer(() => {
        const described = { url: new URL(request.urlWithParams, baseUrl()), method, headers, body, isRepeatable: true };
        if (policy.isOrderedWrite(described)) policy.shared.writes.noteSent(described);
        return next(request);
      });
    }

    return new Observable(subscriber => {
      const url = new URL(request.urlWithParams, baseUrl());
      const described = { url, method, headers, body, isRepeatable: true };
      const call = { ...policy.callOf(described) };
      if (context.has(THROTTLE_PRIORITY)) call.priority = context.get(THROTTLE_PRIORITY);
      if (context.has(THROTTLE_WEIGHT)) call.weight = context.get(THROTTLE_WEIGHT);
      const restore = asCalled(request);
      let [isLate, isAnswered] = [false, false];

      const send = (attempt: AttemptReport<Result>): Observable<Event> => {
        const sentAt = clock.now();
        const end = (): void => {
          attempt.end();
          // Angular's `timeout` starts again with each attempt, so the first one's deadline is kept for the others.
          if (!timeout || attempt.task.attempt > 1 || isAnswered || subscriber.closed) return;
          const left = Math.max(0, sentAt + timeout - clock.now());
          subscriber.add(clock.after(left, () => subscriber.error(timeoutError(request))));
        };
        const events = defer(() => next(isLate ? restore() : request));
        return judged(events, request, url, attempt).pipe(finalize(end));
      };
      const client: Client<Result, Event> = {
        send,
        copy: refusal => throwError(() => copyOf(refusal)),
        giveBack: result => (result instanceof HttpResponse ? of(result) : throwError(() => result)),
        sendAtExit: keepalive ? () => next(restore()) : undefined,
      };

      const subscription = exchange(policy, described, call, client).subscribe({
        next: event => {
          isAnswered ||= event instanceof HttpResponse;
          subscriber.next(event);
        },
        error: (error: unknown) => subscriber.error(error),
        complete: () => subscriber.complete(),
      });
      isLate = true;
      return () => {
        // `firstValueFrom` leaves between the response and its completion, which must not count as a cancelled call.
        if (isAnswered) void Promise.resolve().then(() => subscription.unsubscribe());
        else subscription.unsubscribe();
      };
    });
  };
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

/** The events of one attempt, which fails if it is to be made again. */
function judged(
  events: Observable<Event>,
  request: HttpRequest<unknown>,
  url: URL,
  attempt: AttemptReport<Result>,
): Observable<Event> {
  const onResponse = (response: HttpResponse<unknown>): Awaitable<Event> =>
    andThen(attempt.onReply(replyOf(response, request, url), response), isDiscarded => {
      if (isDiscarded) throw new Error(`throttleInterceptor: discarded a response with status ${response.status}`);
      return response;
    });
  const onError = (error: unknown): Awaitable<never> => {
    const rethrow = (): never => {
      throw error;
    };
    if (!(error instanceof HttpErrorResponse) || isTimeout(error)) return rethrow();
    if (error.status === 0) return andThen(attempt.onError(error, true), rethrow);
    return andThen(attempt.onReply(replyOf(error, request, url), error), rethrow);
  };
  return events.pipe(
    tap(event => 'partialText' in event && event.partialText && attempt.onPartialAnswer()),
    catchError((error: unknown) => inputOf(onError(error))),
    concatMap(event => inputOf(event instanceof HttpResponse ? onResponse(event) : event)),
  );
}

function inputOf<T>(value: Awaitable<T>): ObservableInput<T> {
  return isThenable(value) ? value : of(value);
}
