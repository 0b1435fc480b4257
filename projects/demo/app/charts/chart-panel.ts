import { Component, input, signal } from '@angular/core';
import { takeUntilDestroyed, toObservable } from '@angular/core/rxjs-interop';
import { interval, Observable, retry, switchMap, tap } from 'rxjs';
import type { SocketStatus } from 'rxjs-sluice/websocket';
import { CHARTS, type FeedRequest } from '../../../tour/api.js';
import type { Drawn, Report } from './report.js';

/** Runs a worker while it is subscribed, and fails if the worker does, as when its script cannot be fetched. */
function reportsOf(name: string, perSecond$: Observable<number>): Observable<Report> {
  return new Observable(subscriber => {
    const worker = new Worker(new URL('./charts.worker.js', import.meta.url), { name });
    worker.onmessage = ({ data }: MessageEvent<Report>) => subscriber.next(data);
    worker.onerror = () => subscriber.error(new Error('The worker failed'));
    subscriber.add(perSecond$.subscribe(perSecond => worker.postMessage({ perSecond } satisfies FeedRequest)));
    return () => worker.terminate();
  });
}

@Component({
  selector: 'app-chart-panel',
  template: `
    <dl class="figures">
      <div>
        <dt>Age when drawn</dt>
        <dd [class.bad]="(age() ?? 0) > 500">{{ age() === undefined ? '–' : age() + ' ms' }}</dd>
      </div>
      <div>
        <dt>Oldest on screen</dt>
        <dd>{{ oldest() === undefined ? '–' : oldest() + ' ms' }}</dd>
      </div>
      <div>
        <dt>Draws</dt>
        <dd>{{ draws() }}</dd>
      </div>
    </dl>
    <div
      class="charts"
      [class.frozen]="status() !== 'open'"
      role="img"
      aria-label="Six charts of how cities spread over latitude"
    >
      @for (drawn of shown(); track $index) {
        <svg viewBox="0 0 47 30" preserveAspectRatio="none"><path [attr.d]="drawn?.path" /></svg>
      }
    </div>
    <p class="status note" role="status" [class.bad]="status() === 'reconnecting'">
      @switch (status()) {
        @case ('open') {
          Connected
        }
        @case ('reconnecting') {
          The server cannot be reached. Reconnecting…
        }
        @default {
          Connecting…
        }
      }
    </p>
  `,
})
export class ChartPanel {
  readonly handler = input.required<'live' | 'audit'>();
  readonly perSecond = input.required<number>();
  readonly status = signal<SocketStatus>('connecting');
  readonly shown = signal(Array.from<{ path: string; sentAt: number } | undefined>({ length: CHARTS }));
  /** The median, since the figures last changed. */
  readonly age = signal<number | undefined>(undefined);
  readonly oldest = signal<number | undefined>(undefined);
  readonly draws = signal(0);
  readonly #ages: number[] = [];

  constructor() {
    const perSecond$ = toObservable(this.perSecond);
    toObservable(this.handler)
      .pipe(
        switchMap(name => reportsOf(name, perSecond$)),
        tap({ error: () => this.status.set('reconnecting') }),
        retry({ delay: 1000 }),
        takeUntilDestroyed(),
      )
      .subscribe(report => ('drawn' in report ? this.#show(report.drawn) : this.status.set(report.status)));
    // Figures that changed with every draw could not be read.
    interval(500)
      .pipe(takeUntilDestroyed())
      .subscribe(() => this.#updateFigures());
  }

  #show({ chart, heights, sentAt, age }: Drawn): void {
    const outline = heights.map((height, x) => `${x},${(30 - 26 * height).toFixed(1)}`).join(' ');
    const drawn = { path: `M-1,32 ${outline} 48,32`, sentAt };
    this.shown.update(shown => shown.map((before, index) => (index === chart ? drawn : before)));
    this.#ages.push(age);
  }

  #updateFigures(): void {
    const ages = this.#ages.splice(0).sort((a, b) => a - b);
    const sent = this.shown().flatMap(drawn => drawn?.sentAt ?? []);
    this.age.set(ages.at(ages.length / 2));
    this.oldest.set(sent.length > 0 ? Date.now() - Math.min(...sent) : undefined);
    this.draws.update(count => count + ages.length);
  }
}
