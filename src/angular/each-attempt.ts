import type { HttpEvent, HttpHandlerFn, HttpInterceptorFn } from '@angular/common/http';
import { runInInjectionContext, type Injector } from '@angular/core';
import { defer, Observable } from 'rxjs';
import { controlsOf, insideTask } from '../limiter/adapters.js';
import type { Limiter } from '../limiter/limiter.js';
import type { Cancel } from '../support/clock.js';
import { warn } from '../support/warn.js';

type Events = Observable<HttpEvent<unknown>>;

/** Puts some interceptors in front of a handler. */
export type Chain = (last: HttpHandlerFn) => HttpHandlerFn;

/** Longer than the refresh of a token takes. */
const STALLED_AFTER = 10_000;

export function chainOf(interceptors: readonly HttpInterceptorFn[], injector: Injector): Chain {
  return last =>
    interceptors.reduceRight<HttpHandlerFn>(
      (next, interceptor) => request => runInInjectionContext(injector, () => interceptor(request, next)),
      last,
    );
}

/**
 * The chain of an attempt that holds a slot, which warns if it waits for a request through the same limiter. One that
 * is made as the attempt starts, or as it hears from the server, shows at once. One after an `await` shows as a stall.
 */
export function watched(chain: Chain, limiter: Limiter): Chain {
  return last => request =>
    new Observable(subscriber => {
      let sending = 0;
      let cancelTimer: Cancel | undefined;
      const count = (change: number): void => {
        sending += change;
        cancelTimer?.();
        if (sending > 0 || subscriber.closed) return;
        cancelTimer = controlsOf(limiter).clock.after(STALLED_AFTER, () => warnOfStall(limiter), 'deadline');
      };
      const send: HttpHandlerFn = sent =>
        new Observable(inner => {
          count(1);
          inner.add(() => count(-1));
          return heardInside(
            limiter,
            defer(() => last(sent)),
          ).subscribe(inner);
        });
      insideTask(limiter, () => heardInside(null, chain(send)(request)).subscribe(subscriber));
      count(0);
      return () => count(0);
    });
}

function heardInside(limiter: Limiter | null, events: Events): Events {
  return new Observable(subscriber =>
    events.subscribe({
      next: event => insideTask(limiter, () => subscriber.next(event)),
      error: (error: unknown) => insideTask(limiter, () => subscriber.error(error)),
      complete: () => insideTask(limiter, () => subscriber.complete()),
    }),
  );
}

function warnOfStall(limiter: Limiter): void {
  if (limiter.stats().waiting === 0) return;
  warn(
    'eachAttempt has held a slot for 10 s and sent nothing. A request from inside a task of the same limiter, as when ' +
      'an attempt refreshes a token, waits for ever once such tasks hold every slot. Send it past the limiter, with ' +
      'THROTTLE_BYPASS or a plain fetch.',
  );
}
