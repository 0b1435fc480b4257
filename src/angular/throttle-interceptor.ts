import { HttpContextToken, HttpErrorResponse, HttpResponse, type HttpInterceptorFn } from '@angular/common/http';
import { defer, Observable, tap } from 'rxjs';
import { httpPolicy, type ThrottleOptions } from '../http/policy.js';
import type { Limiter } from '../limiter/limiter.js';

export type ThrottleInterceptorOptions = ThrottleOptions;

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
  const open = httpPolicy('throttleInterceptor', limiter, options);

  return (request, next) => {
    const { context, urlWithParams: url, method, headers } = request;
    if (context.get(THROTTLE_BYPASS)) return next(request);

    return new Observable(subscriber => {
      const exchange = open({ url, method, headers, isStreamed: false });
      let isAnswered = false;
      const send = (attempt: number): ReturnType<typeof next> =>
        defer(() => next(request)).pipe(
          tap({
            next: event => {
              if (!(event instanceof HttpResponse)) return;
              isAnswered = true;
              exchange.onResponse(event, attempt);
            },
            error: (error: unknown) => {
              if (!(error instanceof HttpErrorResponse)) return;
              if (error.status === 0) exchange.onNetworkError(error, attempt);
              else exchange.onResponse(error, attempt);
            },
          }),
        );

      const call = { ...exchange.call, priority: context.get(THROTTLE_PRIORITY), weight: context.get(THROTTLE_WEIGHT) };
      const subscription = limiter
        .schedule(task => send(task.attempt), call)
        .subscribe({
          next: event => subscriber.next(event),
          error: (error: unknown) => subscriber.error(error),
          complete: () => subscriber.complete(),
        });
      return () => {
        // `firstValueFrom` leaves between the response and its completion, which must not count as a cancelled call.
        if (isAnswered) void Promise.resolve().then(() => subscription.unsubscribe());
        else subscription.unsubscribe();
      };
    });
  };
}
