import { HttpResponse, type HttpEvent, type HttpInterceptorFn } from '@angular/common/http';
import { Observable, tap } from 'rxjs';
import type { Limiter } from '../limiter/limiter.js';
import { holdFor } from '../limiter/scheduling/steering.js';
import { GATE } from '../support/brands.js';

/**
 * Hands on a cancelled request's slot a microtask later. A `forkJoin` or a destroyed component cancels its requests one
 * by one, and each would otherwise be sent in the slot of the one before, just ahead of its own cancellation.
 */
export function cancelTogether(limiter: Limiter, interceptor: HttpInterceptorFn): HttpInterceptorFn {
  return (request, next) =>
    new Observable(subscriber => {
      let hasEnded = false;
      // Added first, so that it runs before the slot is freed.
      subscriber.add(() => {
        if (!hasEnded) holdFor(limiter[GATE], 1);
      });
      const noteEnd = tap<HttpEvent<unknown>>({
        next: event => (hasEnded ||= event instanceof HttpResponse),
        error: () => (hasEnded = true),
      });
      return interceptor(request, next).pipe(noteEnd).subscribe(subscriber);
    });
}
