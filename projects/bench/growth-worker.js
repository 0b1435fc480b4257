// Times one operator on the numbers below some size, in a given order. Each number decides its value's priority, key
// or dependencies, so the order of input is the order in which the operator's own structures are filled.
import { count, filter, from, lastValueFrom, map, mergeAll, pipe } from 'rxjs';
import * as sluice from 'rxjs-sluice';
import { throttledFetch } from 'rxjs-sluice/http';
import { serve } from './processes.js';
import { median } from './report.js';

const { batchLoader, batchWindow, concurrentMap, dependencyMap, latestOnly, rateLimit, serialQueue } = sluice;
const { Limiter, typeahead, Valve } = sluice;

const ROUNDS = 3;

let seed = 1;
const below = limit => Math.floor(((seed = (seed * 48_271) % 2_147_483_647) / 2_147_483_647) * limit);

const orders = {
  sorted: values => values,
  reversed: values => values.reverse(),
  shuffled(values) {
    for (let index = values.length - 1; index > 0; index--) {
      const other = below(index + 1);
      [values[index], values[other]] = [values[other], values[index]];
    }
    return values;
  },
};

const task = async value => value;
const priority = n => n;
/** Ten values to a key, so that the keys grow with the input. */
const key = n => Math.floor(n / 10);

const outputsOf = operator => values => lastValueFrom(from(values).pipe(operator(), count()));

/** Each resolves with the number of its outputs, and is listed with the number that is right. */
const workloads = {
  concurrentMap: [outputsOf(() => concurrentMap(task, { concurrency: 16, priority }))],
  'concurrentMap, with a limiter': [
    outputsOf(() => {
      const limiter = new Limiter({ concurrency: 16, perKey: { concurrency: 2 } });
      return concurrentMap(task, { limiter, key, priority, ordered: false });
    }),
  ],
  serialQueue: [outputsOf(() => serialQueue(task, { concurrency: 16, key, priority }))],
  latestOnly: [outputsOf(() => latestOnly(task, { mode: 'trailing', key })), size => size / 5],
  rateLimit: [outputsOf(() => rateLimit(5, 1, { key }))],
  batchWindow: [outputsOf(() => pipe(batchWindow({ window: 60_000, maxSize: 4, key }), mergeAll()))],
  'batchWindow, with a valve': [
    outputsOf(() => {
      const valve = new Valve({ highWaterMark: 1 });
      return pipe(batchWindow({ window: 1, maxSize: 4, key, valve }), serialQueue(task, { valve }), mergeAll());
    }),
  ],
  batchLoader: [
    async values => {
      const get = batchLoader(task, { maxSize: 100, cache: new Map() });
      return (await Promise.all(values.map(n => get(n)))).length;
    },
  ],
  dependencyMap: [
    outputsOf(() => {
      const dependsOn = n => (n > 0 ? [below(n), below(n), below(n)] : []);
      return dependencyMap(task, { concurrency: 16, id: n => n, dependsOn });
    }),
  ],
  typeahead: [
    outputsOf(() =>
      pipe(
        map(n => `query ${n}`),
        typeahead(query => task([query])),
        filter(({ status }) => status === 'ready'),
      ),
    ),
    () => 1,
  ],
  'throttledFetch, to one URL': [
    async values => {
      const response = new Response();
      const send = throttledFetch(new Limiter({ concurrency: 16 }), { fetch: async () => response, orderWrites: true });
      const write = n => send('http://api.test/rows', { method: n % 10 ? 'POST' : 'PUT', body: `${n}` });
      return (await Promise.all(values.map(write))).length;
    },
  ],
};

const name = process.argv[2];
const [run, expected = size => size] = workloads[name];

/** Nanoseconds per value. A small input is run several times, so that each size pays for its own garbage. */
async function time(order, size, total) {
  const values = orders[order](Array.from({ length: size }, (_, index) => index));
  const start = performance.now();
  for (let done = 0; done < total; done += size) {
    const outputs = await run(values);
    if (outputs !== expected(size)) throw new Error(`${name} gave ${outputs} outputs for ${size} values`);
  }
  return ((performance.now() - start) * 1e6) / total;
}

await time('shuffled', 10_000, 30_000);
serve(async ({ order, sizes }) => {
  const times = sizes.map(() => []);
  for (let round = 0; round < ROUNDS; round++) {
    for (const [index, size] of sizes.entries()) times[index].push(await time(order, size, Math.max(...sizes)));
  }
  return times.map(median);
});
