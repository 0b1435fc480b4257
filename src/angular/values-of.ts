import { computed, type Injector } from '@angular/core';
import { toObservable } from '@angular/core/rxjs-interop';
import { map, type Observable } from 'rxjs';
import { reporterFor } from './injector.js';

/** Like `toObservable`, but lives on when `read` throws: Angular's `ErrorHandler` hears of it, and `fallback` stands in. */
export function valuesOf<T>(read: () => T, fallback: T, injector: Injector): Observable<T> {
  const report = reporterFor(injector);
  const reading = computed(() => {
    try {
      return { value: read() };
    } catch (fault) {
      return { value: fallback, fault };
    }
  });
  return toObservable(reading, { injector }).pipe(
    map(latest => {
      if ('fault' in latest) report(latest.fault);
      return latest.value;
    }),
  );
}
