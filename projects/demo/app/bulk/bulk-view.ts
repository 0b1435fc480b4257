import { HttpClient } from '@angular/common/http';
import { Component, DestroyRef, effect, inject, signal } from '@angular/core';
import { finalize, range, tap, type Subscription } from 'rxjs';
import { concurrentMap, latestOnly } from 'rxjs-sluice';
import { limiterStats } from 'rxjs-sluice/angular';
import { QUOTA, type City, type QuotaUse } from '../../../tour/api.js';
import { apiLimiter, injectFreeGet } from '../backend.js';
import { Slider } from '../slider.js';

@Component({
  selector: 'app-bulk',
  imports: [Slider],
  templateUrl: './bulk-view.html',
})
export class BulkView {
  readonly total = 200;
  readonly quota = QUOTA.limit;
  readonly concurrency = signal(5);
  readonly rate = signal(QUOTA.limit);
  readonly isPaused = signal(false);
  readonly isRunning = signal(false);
  readonly done = signal(0);
  readonly failed = signal(0);
  readonly refused = signal(0);
  readonly newest = signal<City | undefined>(undefined);
  readonly stats = limiterStats(apiLimiter);

  readonly #http = inject(HttpClient);
  readonly #get = injectFreeGet();
  #run: Subscription | undefined;

  constructor() {
    effect(() => {
      const rate = { limit: this.rate(), interval: QUOTA.interval, countFrom: 'finish' } as const;
      apiLimiter.configure({ concurrency: this.concurrency(), rate });
    });
    effect(() => (this.isPaused() ? apiLimiter.pause() : apiLimiter.resume()));
    inject(DestroyRef).onDestroy(() => this.stop());
  }

  start(): void {
    const caller = crypto.randomUUID();
    for (const count of [this.done, this.failed, this.refused]) count.set(0);
    this.isRunning.set(true);

    const calls = range(this.total).pipe(
      concurrentMap(id => this.#http.get<City>('/api/limited', { params: { caller, id, latency: 40 } }), {
        ordered: false,
        settled: true,
      }),
      tap(outcome => {
        (outcome.status === 'fulfilled' ? this.done : this.failed).update(count => count + 1);
        if (outcome.status === 'fulfilled') this.newest.set(outcome.value);
      }),
    );
    // The server's own count is read as results come, and 'trailing' makes sure that the last reading is the final one.
    this.#run = calls
      .pipe(
        latestOnly(() => this.#get<QuotaUse>('/api/quota', { caller }), { mode: 'trailing', recover: () => [] }),
        finalize(() => {
          this.isRunning.set(false);
          this.isPaused.set(false);
        }),
      )
      .subscribe(({ refused }) => this.refused.set(refused));
  }

  stop(): void {
    this.#run?.unsubscribe();
  }
}
