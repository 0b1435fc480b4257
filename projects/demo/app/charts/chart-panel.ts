import { Component, DestroyRef, inject, input, signal, type OnInit } from '@angular/core';
import type { BurstRequest } from '../../../tour/api.js';
import { CHARTS } from '../../../tour/density.js';
import type { Drawn } from './charts.worker.js';

@Component({
  selector: 'app-chart-panel',
  template: `
    <dl class="figures">
      <div>
        <dt>Lag</dt>
        <dd [class.bad]="(latest()?.lag ?? 0) > 500">{{ latest() ? latest()?.lag + ' ms' : '–' }}</dd>
      </div>
      <div>
        <dt>Frame</dt>
        <dd>{{ (latest()?.seq ?? -1) + 1 }}</dd>
      </div>
      <div>
        <dt>Charts computed</dt>
        <dd>{{ computed() }}</dd>
      </div>
    </dl>
    <div
      class="charts"
      role="img"
      aria-label="Sixteen charts of how the frame's cities spread over latitude"
      [attr.aria-busy]="isBusy()"
    >
      @for (path of paths(); track $index) {
        <svg viewBox="0 0 47 30" preserveAspectRatio="none"><path [attr.d]="path" /></svg>
      }
    </div>
  `,
})
export class ChartPanel implements OnInit {
  readonly handler = input.required<'latest' | 'plain'>();
  readonly paths = signal(new Array<string>(CHARTS).fill(''));
  readonly latest = signal<Drawn | undefined>(undefined);
  readonly computed = signal(0);
  readonly isBusy = signal(false);
  #worker: Worker | undefined;

  constructor() {
    inject(DestroyRef).onDestroy(() => this.#worker?.terminate());
  }

  ngOnInit(): void {
    this.#worker = new Worker(new URL('./charts.worker.js', import.meta.url), { name: this.handler() });
    this.#worker.onmessage = ({ data }: MessageEvent<Drawn>) => this.#show(data);
  }

  request(burst: BurstRequest): void {
    this.computed.set(0);
    this.isBusy.set(true);
    this.#worker?.postMessage(burst);
  }

  #show(drawn: Drawn): void {
    const outline = drawn.heights.map((height, x) => `${x},${(30 - 26 * height).toFixed(1)}`).join(' ');
    this.paths.update(paths => paths.map((path, chart) => (chart === drawn.chart ? `M-1,32 ${outline} 48,32` : path)));
    this.latest.set(drawn);
    this.computed.update(count => count + 1);
    this.isBusy.set(!drawn.isFinal);
  }
}
