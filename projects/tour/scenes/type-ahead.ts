import { interval, lastValueFrom, map, mergeMap, take, tap, type OperatorFunction } from 'rxjs';
import { latestOnly } from 'rxjs-sluice';
import type { City } from '../api.js';
import { getJson, type Scene, type Way } from '../scene.js';

const TEXT = 'Santo';

type Results = [query: string, cities: City[]];
type Search = (query: string, signal?: AbortSignal) => Promise<Results>;

const typingWith =
  (searching: (search: Search) => OperatorFunction<string, Results>): Way[1] =>
  async (server, timeline) => {
    const search: Search = (query, signal) =>
      timeline.track(query, async () => {
        signal?.addEventListener('abort', () => timeline.mark(query, 'dropped'));
        return [
          query,
          await getJson<City[]>(`${server}/api/search?latency=700&q=${encodeURIComponent(query)}`, signal),
        ];
      });

    const [shown, cities] = await lastValueFrom(
      interval(60).pipe(
        take(TEXT.length),
        map(typed => TEXT.slice(0, typed + 1)),
        searching(search),
        tap(([query]) => timeline.mark(query)),
      ),
    );
    const names = cities.slice(0, 2).map(city => city.name);
    return {
      figures: `the box says "${TEXT}", and the list is for "${shown}": ${names.join(', ')}`,
      holds: shown === TEXT,
    };
  };

export const typeAhead: Scene = {
  title: 'Type-ahead against uneven latency',
  promise: 'the list is for what was typed last',
  plain: ['mergeMap(search)', typingWith(search => mergeMap(query => search(query)))],
  sluice: ['latestOnly(search)', typingWith(search => latestOnly((query, _, { signal }) => search(query, signal)))],
};
