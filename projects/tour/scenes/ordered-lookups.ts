import { lastValueFrom, mergeMap, range, tap, toArray, type OperatorFunction } from 'rxjs';
import { concurrentMap } from 'rxjs-sluice';
import type { City } from '../api.js';
import { getJson, type Scene, type Way } from '../scene.js';

const LATENCIES = [320, 90, 200, 60, 150, 80, 220, 50];

type Mapper = (lookUp: (id: number) => Promise<City>) => OperatorFunction<number, City>;

const lookingUpWith =
  (mapper: Mapper): Way[1] =>
  async (server, timeline) => {
    let [running, peak] = [0, 0];
    const lookUp = (id: number): Promise<City> =>
      timeline.track(`city ${id}`, () => {
        peak = Math.max(peak, ++running);
        return getJson<City>(`${server}/api/city?id=${id}&latency=${LATENCIES[id]}`).finally(() => running--);
      });

    const cities = await lastValueFrom(
      range(LATENCIES.length).pipe(
        mapper(lookUp),
        tap(({ id }) => timeline.deliver(`city ${id}`)),
        toArray(),
      ),
    );
    const isInOrder = LATENCIES.every((_, id) => cities[id]?.id === id);
    const names = cities.slice(0, 4).map(({ id, name }) => `${id} ${name}`);
    return { figures: `at most ${peak} at once; first came ${names.join(', ')}`, holds: isInOrder && peak <= 5 };
  };

export const orderedLookups: Scene = {
  title: 'Lookups, five at a time',
  promise: 'results keep the order of the input',
  plain: ['mergeMap(lookUp, 5)', lookingUpWith(lookUp => mergeMap(lookUp, 5))],
  sluice: ['concurrentMap(lookUp, 5)', lookingUpWith(lookUp => concurrentMap(lookUp, 5))],
};
