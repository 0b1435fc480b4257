import { Component, computed, effect, linkedSignal, signal, untracked } from '@angular/core';
import {
  animationFrames,
  catchError,
  EMPTY,
  finalize,
  map,
  switchMap,
  take,
  tap,
  timer,
  type Subscription,
} from 'rxjs';
import type { City } from '../../../tour/api.js';
import { injectFreeGet } from '../backend.js';
import { Slider } from '../slider.js';
import { Lanes, type Lane, type PhaseName } from './lanes.js';
import { RECIPES, type Probes, type Recipe, type Values } from './recipes.js';

/** How long the lookup of each value takes. */
const LATENCIES = [900, 250, 400, 150, 700, 100, 300, 550, 100, 350];

/** Few countries, so that keys repeat. */
const COUNTRIES = ['CN', 'IN', 'BR'];

/** The ids of the largest cities, among which each of those countries has enough. */
const LARGEST = Array.from({ length: 200 }, (_, id) => id);

/** The countries take turns, each with its next largest city. */
function pick(cities: City[], index: number): City {
  const country = COUNTRIES[index % COUNTRIES.length];
  return cities.filter(city => city.country === country)[Math.floor(index / COUNTRIES.length)];
}

@Component({
  selector: 'app-playground',
  imports: [Lanes, Slider],
  templateUrl: './playground-view.html',
})
export class PlaygroundView {
  readonly recipes = RECIPES;
  readonly recipe = signal(RECIPES[0]);
  readonly values = linkedSignal<Values>(() =>
    Object.fromEntries(this.recipe().settings.map(({ name, value }) => [name, value])),
  );
  readonly every = signal(100);
  readonly replays = signal(0);
  readonly lanes = signal<(Lane | undefined)[]>([]);
  readonly now = signal(0);
  readonly isRunning = signal(false);

  readonly code = computed(() => {
    const recipe = this.recipe();
    return `import { ${recipe.name} } from 'rxjs-sluice';\n\ncities$.pipe(${recipe.write(this.values())});`;
  });
  readonly copyLabel = linkedSignal({ source: this.code, computation: () => 'Copy' });

  readonly #get = injectFreeGet();

  constructor() {
    effect(onCleanup => {
      const [recipe, values, every] = [this.recipe(), this.values(), this.every(), this.replays()];
      const run = untracked(() => this.#play(recipe, values, every));
      onCleanup(() => run.unsubscribe());
    });
  }

  set(name: string, value: number | string): void {
    this.values.update(values => ({ ...values, [name]: value }));
  }

  copy(): void {
    navigator.clipboard.writeText(this.code()).then(
      () => this.copyLabel.set('Copied'),
      () => this.copyLabel.set('Select it to copy'),
    );
  }

  #play(recipe: Recipe, values: Values, every: number): Subscription {
    const lanes: Lane[] = [];
    let start: number | undefined;
    const elapsed = (): number => performance.now() - (start ??= performance.now());
    const laneOf = (city: City): number => lanes.findIndex(lane => lane.city.id === city.id);
    const note = (city: City, name: PhaseName, label: string = name): void => {
      const index = name === 'waiting' ? lanes.length : laneOf(city);
      lanes[index] = { city, label, phases: [...(lanes.at(index)?.phases ?? []), { name, from: elapsed() }] };
      this.lanes.set(LATENCIES.map((_, row) => lanes.at(row)));
      this.now.set(elapsed());
    };
    const probes: Probes = {
      onDrop: (city, reason) => note(city, 'dropped', reason),
      lookUp: city => {
        note(city, 'running');
        return this.#get<City>('/api/city', { id: city.id, latency: LATENCIES[laneOf(city)] }).pipe(
          tap({ next: () => note(city, 'held'), error: () => note(city, 'failed') }),
          catchError(() => EMPTY),
        );
      },
    };

    this.lanes.set(LATENCIES.map(() => undefined));
    this.now.set(0);
    this.isRunning.set(true);
    const run = this.#get<City[]>('/api/cities', { ids: LARGEST.join(), latency: 0 })
      .pipe(
        switchMap(cities =>
          timer(0, every).pipe(
            take(LATENCIES.length),
            map(index => pick(cities, index)),
          ),
        ),
        tap(city => note(city, 'waiting')),
        recipe.build(values, probes),
        finalize(() => this.isRunning.set(false)),
      )
      .subscribe(city => note(city, 'emitted'));
    run.add(animationFrames().subscribe(() => start !== undefined && this.now.set(elapsed())));
    return run;
  }
}
