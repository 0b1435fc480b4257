import { Component, computed, input } from '@angular/core';
import type { City } from '../../../tour/api.js';

export type PhaseName = 'waiting' | 'running' | 'held' | 'emitted' | 'dropped' | 'failed';

/** One value's story: each phase lasts until the next begins. */
export interface Lane {
  city: City;
  phases: { name: PhaseName; from: number }[];
  label: string;
}

export interface Batch {
  cities: City[];
  at: number;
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
            @if (end(); as left) {
              <span class="phase end" [style.left.%]="left"></span>
            }
            @for (bar of row.bars; track $index) {
              <span class="phase" [class]="bar.name" [style.left.%]="bar.left" [style.width.%]="bar.width"></span>
            }
            @if (row.batch; as batch) {
              <span
                class="phase batch"
                [class.first]="batch.isFirst"
                [class.last]="batch.isLast"
                [style.left.%]="batch.left"
              ></span>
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
      <span><span class="phase dropped"></span>dropped or failed</span>
      <span><span class="phase end"></span>the source completes</span>
    </p>
    @for (batch of batches(); track $index) {
      <p class="emission note">
        Batch {{ $index + 1 }}: <code>[{{ namesIn(batch) }}]</code>
      </p>
    }
  `,
})
export class Lanes {
  readonly lanes = input.required<(Lane | undefined)[]>();
  readonly batches = input.required<Batch[]>();
  readonly completedAt = input.required<number | undefined>();
  readonly now = input.required<number>();

  readonly scale = computed(() => Math.max(2000, Math.ceil(this.now() / 500) * 500));
  readonly end = computed(() => this.#percent(this.completedAt() ?? 0));
  readonly rows = computed(() =>
    this.lanes().map(lane => {
      const { city, phases = [], label } = lane ?? {};
      const bars = phases.map(({ name, from }, index) => ({
        name,
        left: this.#percent(from),
        width: ENDINGS.includes(name) ? undefined : this.#percent((phases.at(index + 1)?.from ?? this.now()) - from),
      }));
      const isLost = phases.some(({ name }) => name === 'dropped' || name === 'failed');
      const batch = city && this.#batchOf(city);
      return { name: city?.name, country: city?.country, bars, batch, label: batch?.label ?? label, isLost };
    }),
  );

  namesIn({ cities }: Batch): string {
    return cities.map(city => city.name).join(', ');
  }

  /** A city's part of the mark that joins its batch. */
  #batchOf(city: City): { label: string; left: number; isFirst: boolean; isLast: boolean } | undefined {
    const index = this.batches().findIndex(batch => batch.cities.includes(city));
    if (index < 0) return undefined;
    const { cities, at } = this.batches()[index];
    return {
      label: `batch ${index + 1}`,
      left: this.#percent(at),
      isFirst: city === cities[0],
      isLast: city === cities.at(-1),
    };
  }

  #percent(duration: number): number {
    return (100 * Math.max(0, duration)) / this.scale();
  }
}
