import { HttpErrorResponse, type HttpInterceptorFn } from '@angular/common/http';
import { computed, effect, inject, Injectable, signal } from '@angular/core';
import { toObservable, toSignal } from '@angular/core/rxjs-interop';
import { map, switchMap, tap } from 'rxjs';
import { Limiter } from 'rxjs-sluice';
import { throttleInterceptor } from 'rxjs-sluice/angular';
import { TabStore } from 'rxjs-sluice/tabs';
import { QUOTA } from '../../../tour/api.js';
import { callerId } from './caller-id.js';

/**
 * An app sets its limits once, with `provideThrottle({ rate, store }, { match: '/api/', learn })`. The demo lets you
 * switch them, so it makes its own limiter and interceptor for each setting.
 */
@Injectable({ providedIn: 'root' })
export class Limits {
  readonly rate = signal(QUOTA.limit);
  readonly isShared = signal(false);
  readonly isLearning = signal(false);
  readonly refusals = signal(0);

  readonly #limiter = computed(() => {
    const name = this.isLearning() ? 'rows, learned' : 'rows';
    return new Limiter({ store: this.isShared() ? new TabStore({ name }) : undefined });
  });
  readonly throttle = computed(() => throttleInterceptor(this.#limiter(), { learn: this.isLearning() }));

  /** What holds up the oldest request at the limiter, if one waits there. */
  readonly waitsFor = toSignal(
    toObservable(this.#limiter).pipe(
      switchMap(limiter => limiter.stats$.pipe(map(() => limiter.inspect().waiting.at(0)?.waitsFor))),
    ),
  );

  constructor() {
    effect(onCleanup => {
      const limiter = this.#limiter();
      onCleanup(() => void limiter.close());
    });
    effect(() => {
      const rate = { limit: this.rate(), interval: QUOTA.interval, countFrom: 'finish' } as const;
      this.#limiter().configure({ rate: this.isLearning() ? [] : rate });
    });
  }
}

export const throttleRows: HttpInterceptorFn = (request, next) => {
  if (!request.url.startsWith('/api/rows/')) return next(request);
  const { throttle, isLearning, refusals } = inject(Limits);
  const countRefusal = (error: unknown): void => {
    if (error instanceof HttpErrorResponse && error.status === 429) refusals.update(count => count + 1);
  };
  const named = request.clone({ setParams: { caller: callerId(), ...(isLearning() && { announce: '1' }) } });
  return throttle()(named, sent => next(sent).pipe(tap({ error: countRefusal })));
};
