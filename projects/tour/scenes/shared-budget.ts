import { lastValueFrom, range } from 'rxjs';
import { concurrentMap, Limiter } from 'rxjs-sluice';
import { QUOTA, type QuotaUse } from '../api.js';
import { getJson, type Scene, type Way } from '../scene.js';

const CALLS_EACH = 30;

/** Counting from each call's finish needs no margin: the server cannot see an excess, whatever the network does. */
const budget = (): Limiter => new Limiter({ rate: { ...QUOTA, countFrom: 'finish' } });

const sharing =
  (caller: string, limiters: () => Limiter[]): Way[1] =>
  async (server, timeline) => {
    const call = (row: string) => async (id: number) => {
      const response = await fetch(`${server}/api/limited?caller=${caller}&id=${id}&latency=40`);
      await response.body?.cancel();
      timeline.mark(row, response.ok ? 'done' : 'dropped');
    };
    const [first, second, third] = limiters();
    const pipeline = (row: string, limiter: Limiter): Promise<void> =>
      lastValueFrom(range(CALLS_EACH).pipe(concurrentMap(call(row), { concurrency: 4, limiter })));
    const plainFunction = async (): Promise<void> => {
      for (let id = 0; id < CALLS_EACH / 2; id++) await third.run(() => call('async loop')(id));
    };

    await Promise.all([pipeline('pipeline 1', first), pipeline('pipeline 2', second), plainFunction()]);
    const { served, refused } = await getJson<QuotaUse>(`${server}/api/quota?caller=${caller}`);
    return { figures: `the server served ${served} and counted ${refused} 429s`, holds: served === 2.5 * CALLS_EACH };
  };

export const sharedBudget: Scene = {
  title: "Two pipelines and an async function on one API's budget",
  promise: 'the server refuses nothing',
  plain: ['a limit for each', sharing('apart', () => [budget(), budget(), budget()])],
  sluice: ['one Limiter for all', sharing('together', () => new Array<Limiter>(3).fill(budget()))],
};
