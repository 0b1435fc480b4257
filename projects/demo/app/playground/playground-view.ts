import { HttpClient } from '@angular/common/http';
import { Component, computed, effect, inject, linkedSignal, signal, untracked } from '@angular/core';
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
import { Slider } from '../slider.js';
import { Source } from '../source/source.js';
import { why } from '../why.js';
import { Lanes, type Batch, type Lane, type PhaseName } from './lanes.js';
import { RECIPES, type Probes, type Recipe, type Values } from './recipes.js';
import recipes from './recipes.ts?raw';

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
  imports: [Lanes, Slider, Source],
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
  readonly batches = signal<Batch[]>([]);
  readonly completedAt = signal<number | undefined>(undefined);
  readonly flush = signal<string | false | undefined>(undefined);
  readonly failure = signal<string | undefined>(undefined);
  readonly now = signal(0);
  readonly isRunning = signal(false);

  readonly files = computed(() => {
    const recipe = this.recipe();
    const code = `import { ${recipe.name} } from 'rxjs-sluice';\n\ncities$.pipe(${recipe.write(this.values())});`;
    return { 'These settings': code, 'recipes.ts': recipes };
  });

  readonly #http = inject(HttpClient);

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
    const fail = (what: string, error: unknown): void => this.failure.set(`${what}: ${why(error)}. Run it again.`);
    const probes: Probes = {
      onDrop: (city, reason) => note(city, 'dropped', reason),
      onBatch: cities => this.batches.update(batches => [...batches, { cities, at: elapsed() }]),
      lookUp: city => {
        note(city, 'running');
        return this.#http.get<City>('/api/city', { params: { id: city.id, latency: LATENCIES[laneOf(city)] } }).pipe(
          tap(() => note(city, 'held')),
          catchError((error: unknown) => {
            note(city, 'failed');
            fail('A lookup failed', error);
            return EMPTY;
          }),
        );
      },
    };
    const onSourceEnd = (): void => {
      this.completedAt.set(elapsed());
      if (lanes.some(lane => lane.label === 'waiting')) this.flush.set(recipe.flush?.(values));
    };

    this.#clear();
    this.isRunning.set(true);
    const run = this.#http
      .get<City[]>('/api/cities', { params: { ids: LARGEST.join(), latency: 0 } })
      .pipe(
        switchMap(cities =>
          timer(0, every).pipe(
            take(LATENCIES.length),
            map(index => pick(cities, index)),
          ),
        ),
        tap({ next: city => note(city, 'waiting'), complete: onSourceEnd }),
        recipe.build(values, probes),
        finalize(() => this.isRunning.set(false)),
      )
      .subscribe({
        next: city => note(city, 'emitted'),
        error: (error: unknown) => fail('The cities could not be loaded', error),
      });
    run.add(animationFrames().subscribe(() => start !== undefined && this.now.set(elapsed())));
    return run;
  }

  #clear(): void {
    this.lanes.set(LATENCIES.map(() => undefined));
    this.batches.set([]);
    for (const fact of [this.completedAt, this.flush, this.failure]) fact.set(undefined);
    this.now.set(0);
  }
}
