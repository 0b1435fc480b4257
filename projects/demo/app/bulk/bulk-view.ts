import { Component, computed, DestroyRef, effect, inject, signal } from '@angular/core';
import { toObservable, toSignal } from '@angular/core/rxjs-interop';
import { catchError, finalize, map, of, range, switchMap, tap, type Observable, type Subscription } from 'rxjs';
import { concurrentMap, latestOnly } from 'rxjs-sluice';
import { QUOTA, type City, type QuotaUse } from '../../../tour/api.js';
import { injectFreeGet } from '../backend.js';
import { Slider } from '../slider.js';
import { ApiClients } from './api-client.js';
import { Uploads } from './uploads.js';

/** The server keeps a quota for each caller, and all tabs of this browser are one. */
function callerId(): string {
  try {
    const id = localStorage.getItem('caller') ?? crypto.randomUUID();
    localStorage.setItem('caller', id);
    return id;
  } catch {
    return 'no storage';
  }
}

@Component({
  selector: 'app-bulk',
  imports: [Slider, Uploads],
  templateUrl: './bulk-view.html',
})
export class BulkView {
  readonly total = 200;
  readonly quota = QUOTA.limit;
  readonly concurrency = signal(5);
  readonly rate = signal(QUOTA.limit);
  readonly isShared = signal(false);
  readonly isLearning = signal(false);
  readonly isPaused = signal(false);
  readonly isRunning = signal(false);
  readonly done = signal(0);
  readonly failed = signal(0);
  readonly refused = signal(0);
  readonly newest = signal<City | undefined>(undefined);

  readonly #clients = inject(ApiClients);
  readonly #client = computed(() => this.#clients.get(this.isShared(), this.isLearning()));
  readonly stats = toSignal(toObservable(this.#client).pipe(switchMap(({ limiter }) => limiter.stats$)), {
    initialValue: this.#client().limiter.stats(),
  });

  readonly #caller = callerId();
  readonly #get = injectFreeGet();
  #run: Subscription | undefined;

  constructor() {
    effect(() => {
      const rate = { limit: this.rate(), interval: QUOTA.interval, countFrom: 'finish' } as const;
      this.#client().limiter.configure({ concurrency: this.concurrency(), rate: this.isLearning() ? [] : rate });
    });
    effect(() => (this.isPaused() ? this.#client().limiter.pause() : this.#client().limiter.resume()));
    inject(DestroyRef).onDestroy(() => this.stop());
  }

  start(): void {
    const { http } = this.#client();
    const params = { caller: this.#caller, latency: 40, ...(this.isLearning() && { announce: 1 }) };
    for (const count of [this.done, this.failed, this.refused]) count.set(0);
    this.isRunning.set(true);

    const calls = range(this.total).pipe(
      concurrentMap(id => http.get<City>('/api/limited', { params: { ...params, id } }), {
        ordered: false,
        settled: true,
      }),
      tap(outcome => {
        (outcome.status === 'fulfilled' ? this.done : this.failed).update(count => count + 1);
        if (outcome.status === 'fulfilled') this.newest.set(outcome.value);
      }),
    );
    // The server's own count is read as results come, and 'trailing' makes sure that the last reading is the final one.
    const refusals = calls.pipe(latestOnly(() => this.#refusalsSoFar(), { mode: 'trailing', recover: () => [] }));
    this.#run = this.#refusalsSoFar()
      .pipe(
        catchError(() => of(0)),
        switchMap(before => refusals.pipe(map(count => count - before))),
        finalize(() => {
          this.isRunning.set(false);
          this.isPaused.set(false);
        }),
      )
      .subscribe(count => this.refused.set(count));
  }

  stop(): void {
    this.#run?.unsubscribe();
  }

  #refusalsSoFar(): Observable<number> {
    return this.#get<QuotaUse>('/api/quota', { caller: this.#caller }).pipe(map(use => use.refused));
  }
}
