import { computed, untracked, type Injector } from '@angular/core';
import { toObservable } from '@angular/core/rxjs-interop';
import { distinctUntilChanged, EMPTY, map, merge, type Observable } from 'rxjs';
import { reporterFor } from './injector.js';

/**
 * Like `toObservable`, but lives on when `read` throws: Angular's `ErrorHandler` hears of it, and `fallback` stands in.
 * Each value of `readNow` brings out a change that Angular has yet to get round to.
 */
export function valuesOf<T>(
  read: () => T,
  fallback: T,
  injector: Injector,
  readNow: Observable<unknown> = EMPTY,
): Observable<T> {
  const report = reporterFor(injector);
  const reading = computed(() => {
    try {
      return { value: read() };
    } catch (fault) {
      return { value: fallback, fault };
    }
  });
  return merge(toObservable(reading, { injector }), readNow.pipe(map(() => untracked(reading)))).pipe(
    distinctUntilChanged(),
    map(latest => {
      if ('fault' in latest) report(latest.fault);
      return latest.value;
    }),
  );
}
