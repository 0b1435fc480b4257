import { interval, lastValueFrom, map, mergeAll, take, toArray, type OperatorFunction } from 'rxjs';
import { batchWindow, concurrentMap } from 'rxjs-sluice';
import type { City } from '../api.js';
import { getJson, type Scene, type Way } from '../scene.js';

const LOOKUPS = 60;

const groupingWith =
  (group: OperatorFunction<number, number[]>): Way[1] =>
  async (server, timeline) => {
    let calls = 0;
    const lookUp = (ids: number[]): Promise<City[]> =>
      timeline.track(`connection ${calls++ % 2}`, () => getJson<City[]>(`${server}/api/cities?ids=${ids.join()}`));

    const cities = await lastValueFrom(
      interval(3).pipe(take(LOOKUPS), group, concurrentMap(lookUp, 2), mergeAll(), toArray()),
    );
    return {
      figures: `${cities.length} cities in ${calls} calls`,
      holds: cities.length === LOOKUPS && cities.every((city, id) => city.id === id),
    };
  };

export const batchedLookups: Scene = {
  title: `${LOOKUPS} single lookups over two connections`,
  promise: 'every lookup is answered once, in order',
  plain: ['a call for each', groupingWith(map(id => [id]))],
  sluice: ['batchWindow(50, 25), and a call for each batch', groupingWith(batchWindow(50, 25))],
};
