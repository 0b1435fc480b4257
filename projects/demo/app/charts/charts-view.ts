import { afterNextRender, Component, computed, signal, viewChildren } from '@angular/core';
import { Slider } from '../slider.js';
import { ChartPanel } from './chart-panel.js';

@Component({
  selector: 'app-charts',
  imports: [ChartPanel, Slider],
  template: `
    <h1>Charts that keep up</h1>
    <p class="lede">
      Each socket frame needs 16 heavy charts, and frames come faster than they can be drawn. A plain handler falls
      further behind with each one; <code>latestOnly</code> stops the stale work.
    </p>
    <div class="card controls">
      <app-slider label="Frames" [min]="5" [max]="100" [step]="5" [(value)]="frames" />
      <app-slider label="Time between frames" unit="ms" [min]="10" [max]="200" [step]="10" [(value)]="every" />
      <button class="primary" [disabled]="isBusy()" (click)="send()">Send a burst</button>
    </div>
    <div class="pair">
      <section class="card" aria-labelledby="ours">
        <h2 id="ours">With <code>latestOnly</code></h2>
        <app-chart-panel handler="latest" />
      </section>
      <section class="card" aria-labelledby="plain">
        <h2 id="plain">With a plain handler</h2>
        <app-chart-panel handler="plain" />
      </section>
    </div>
  `,
})
export class ChartsView {
  readonly frames = signal(30);
  readonly every = signal(20);
  readonly panels = viewChildren(ChartPanel);
  readonly isBusy = computed(() => this.panels().some(panel => panel.isBusy()));

  constructor() {
    afterNextRender(() => this.send());
  }

  send(): void {
    for (const panel of this.panels()) panel.request({ frames: this.frames(), every: this.every() });
  }
}
