import { Component, computed, input } from '@angular/core';
import type { City } from '../../../tour/api.js';

export type PhaseName = 'waiting' | 'running' | 'held' | 'emitted' | 'dropped' | 'failed';

/** One value's story: each phase lasts until the next begins. */
export interface Lane {
  city: City;
  phases: { name: PhaseName; from: number }[];
  label: string;
}

const ENDINGS: PhaseName[] = ['emitted', 'dropped', 'failed'];

@Component({
  selector: 'app-lanes',
  template: `
    <ol class="lanes" aria-label="Timeline">
      @for (row of rows(); track $index) {
        <li>
          <span
            >{{ row.name }} <span class="note">{{ row.country }}</span></span
          >
          <span class="track" aria-hidden="true">
            @for (bar of row.bars; track $index) {
              <span class="phase" [class]="bar.name" [style.left.%]="bar.left" [style.width.%]="bar.width"></span>
            }
          </span>
          <span class="outcome" [class.bad]="row.isLost">{{ row.label }}</span>
        </li>
      }
    </ol>
    <div class="axis">
      <span
        ><i>0</i><i>{{ scale() / 1000 }} s</i></span
      >
    </div>
    <p class="legend note">
      <span><span class="phase waiting"></span>waiting</span>
      <span><span class="phase running"></span>running</span>
      <span><span class="phase held"></span>held for order</span>
      <span><span class="phase emitted"></span>emitted</span>
      <span><span class="phase dropped"></span>dropped</span>
    </p>
  `,
})
export class Lanes {
  readonly lanes = input.required<(Lane | undefined)[]>();
  readonly now = input.required<number>();

  readonly scale = computed(() => Math.max(2000, Math.ceil(this.now() / 500) * 500));
  readonly rows = computed(() =>
    this.lanes().map(lane => {
      const { city, phases = [], label } = lane ?? {};
      const bars = phases.map(({ name, from }, index) => ({
        name,
        left: this.#percent(from),
        width: ENDINGS.includes(name) ? undefined : this.#percent((phases.at(index + 1)?.from ?? this.now()) - from),
      }));
      const isLost = phases.some(({ name }) => name === 'dropped' || name === 'failed');
      return { name: city?.name, country: city?.country, bars, label, isLost };
    }),
  );

  #percent(duration: number): number {
    return (100 * Math.max(0, duration)) / this.scale();
  }
}
