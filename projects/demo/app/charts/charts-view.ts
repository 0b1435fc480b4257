import { Component, computed, signal } from '@angular/core';
import { Slider } from '../slider.js';
import { Source } from '../source/source.js';
import { ChartPanel } from './chart-panel.js';
import panel from './chart-panel.ts?raw';
import worker from './charts.worker.ts?raw';

@Component({
  selector: 'app-charts',
  imports: [ChartPanel, Slider, Source],
  template: `
    <h1>Charts that keep up</h1>
    <p class="lede">
      A socket sends frames for six heavy charts, faster than they can be drawn. Both sides skip frames.
      <code>auditTime</code> draws when its timer fires, while <code>latestOnly</code> first reads what has arrived and
      then draws the newest.
    </p>
    <div class="card controls">
      <app-slider label="Frames" unit="a second" [min]="100" [max]="2000" [step]="100" [(value)]="rate" />
      <button class="primary" (click)="isPaused.set(!isPaused())">{{ isPaused() ? 'Resume' : 'Pause' }}</button>
    </div>
    <div class="pair">
      <section class="card" aria-labelledby="ours">
        <h2 id="ours">With <code>latestOnly</code> in <code>'live'</code> mode</h2>
        <app-chart-panel handler="live" [perSecond]="perSecond()" />
      </section>
      <section class="card" aria-labelledby="plain">
        <h2 id="plain">With <code>groupBy</code> and <code>auditTime(16)</code></h2>
        <app-chart-panel handler="audit" [perSecond]="perSecond()" />
      </section>
    </div>
    <dl class="card glossary note">
      <dt>Age when drawn</dt>
      <dd>The time from the server sending a frame to its chart being ready: the median of the last half second.</dd>
      <dt>Oldest on screen</dt>
      <dd>How long ago the server sent the stalest of the six charts that you see now.</dd>
      <dt>Draws</dt>
      <dd>How many charts this side has drawn. The rest of the frames were skipped.</dd>
    </dl>
    <app-source [files]="files" guide="WebSockets" />
  `,
})
export class ChartsView {
  readonly files = { 'charts.worker.ts': worker, 'chart-panel.ts': panel };
  readonly rate = signal(1000);
  readonly isPaused = signal(false);
  readonly perSecond = computed(() => (this.isPaused() ? 0 : this.rate()));
}
