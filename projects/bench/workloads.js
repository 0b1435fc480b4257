// What each contender does with the values 0, 1, 2… One is picked by name, and run in a process or page of its own.
import async from 'async';
import DataLoader from 'dataloader';
import fastq from 'fastq';
import pLimit from 'p-limit';
import pMap from 'p-map';
import PQueue from 'p-queue';
import { bufferTime, concatMap, from, groupBy, mergeMap, switchMap } from 'rxjs';
import { observed, promised } from './fake-io.js';

const AT_ONCE = 16;
/** Counted, and never reached, so that the race is of bookkeeping and not of waiting. */
const RATE = { limit: 1_000_000, interval: 1000 };

const task = async x => (await promised(x)) + 1;
const observableTask = x => observed(x + 1);
const key = x => x % 1000;
const priority = x => (x * 7919) % 10;
const loadMany = keys => promised(keys.map(x => x + 1));

/** Results are checked as they come, so that no contender pays for an array that it would not otherwise make. */
class Checksum {
  count = 0;
  sum = 0;
  last = 0;
  isOrdered = true;

  add = value => {
    this.count++;
    this.sum += value;
    if (value < this.last) this.isOrdered = false;
    this.last = value;
  };
}

const stream = (createOperator, flatten) => values =>
  new Promise((resolve, reject) => {
    const checksum = new Checksum();
    const next = flatten ? batch => batch.forEach(value => checksum.add(value + 1)) : checksum.add;
    from(values)
      .pipe(createOperator())
      .subscribe({ next, error: reject, complete: () => resolve(checksum) });
  });

const list = produce => async values => {
  const checksum = new Checksum();
  for (const result of await produce(values)) checksum.add(result);
  return checksum;
};

/** `call(contender, value)` for every value at once, with a new contender each time. */
const calls = (create, call) =>
  list(values => {
    const contender = create();
    return Promise.all(values.map(value => call(contender, value)));
  });

const queue = options => new PQueue({ concurrency: AT_ONCE, ...options });
const byKey = () => source =>
  source.pipe(
    groupBy(key),
    mergeMap(group => group.pipe(concatMap(observableTask))),
  );

// prettier-ignore
const contendersWith = ({ batchLoader, batchWindow, concurrentMap, latestOnly, Limiter, serialQueue }) => ({
  'concurrentMap, promises': stream(() => concurrentMap(task, AT_ONCE)),
  'async.mapLimit': list(values => async.mapLimit(values, AT_ONCE, task)),
  'p-map': list(values => pMap(values, task, { concurrency: AT_ONCE })),
  'mergeMap, promises': stream(() => mergeMap(task, AT_ONCE)),

  'concurrentMap, observables': stream(() => concurrentMap(observableTask, AT_ONCE)),
  'mergeMap, observables': stream(() => mergeMap(observableTask, AT_ONCE)),

  'concurrentMap with maxWait': stream(() => concurrentMap(task, { concurrency: AT_ONCE, maxWait: 60_000 })),
  'concurrentMap with priorities': stream(() => concurrentMap(task, { concurrency: AT_ONCE, priority })),
  'concurrentMap with a rate': stream(() => concurrentMap(task, { concurrency: AT_ONCE, limiter: new Limiter({ rate: RATE }) })),
  'concurrentMap, all at the limiter': stream(() => concurrentMap(task, { limiter: new Limiter({ concurrency: AT_ONCE, rate: RATE }) })),
  'strict p-queue': calls(() => queue({ intervalCap: RATE.limit, interval: RATE.interval, strict: true }), (own, x) => own.add(() => task(x))),

  'serialQueue': stream(() => serialQueue(observableTask, { key })),
  'groupBy + concatMap': stream(byKey),
  'latestOnly': stream(() => latestOnly(observableTask)),
  'switchMap': stream(() => switchMap(observableTask)),
  'batchWindow': stream(() => batchWindow(1000, 100), true),
  'bufferTime': stream(() => bufferTime(1000, null, 100), true),

  'batchLoader': calls(() => batchLoader(loadMany), (load, x) => load(x)),
  'DataLoader': calls(() => new DataLoader(loadMany), (loader, x) => loader.load(x)),

  'run': calls(() => new Limiter({ concurrency: AT_ONCE }), (own, x) => own.run(() => task(x))),
  'p-limit': calls(() => pLimit(AT_ONCE), (limit, x) => limit(task, x)),
  'fastq.promise': calls(() => fastq.promise(task, AT_ONCE), (own, x) => own.push(x)),
  'run with priorities': calls(() => new Limiter({ concurrency: AT_ONCE }), (own, x) => own.run(() => task(x), { priority: priority(x) })),
  'p-queue with priorities': calls(queue, (own, x) => own.add(() => task(x), { priority: priority(x) })),
});

/** Throws unless the contender gave the right results. */
function verify(name, size, { count, sum, isOrdered }) {
  const keepsLastOnly = name === 'latestOnly' || name === 'switchMap';
  const [expectedCount, expectedSum] = keepsLastOnly ? [1, size] : [size, (size * (size + 1)) / 2];
  const mayReorder = /^(mergeMap|serialQueue|groupBy)/.test(name);
  if (count !== expectedCount || sum !== expectedSum || !(isOrdered || mayReorder)) {
    throw new Error(`${name} gave wrong results: ${JSON.stringify({ count, sum, isOrdered })}`);
  }
}

const WARM_UP = 600;
const ROUND = 150;

/** Warms a contender up, and gives a function that times one round, in ns per value. `sluice` is a build's exports. */
export async function prepare(sluice, name, size) {
  const contender = contendersWith(sluice)[name];
  const values = Array.from({ length: size }, (_, index) => index);
  // As many runs as fit, so that each contender pays for its own garbage.
  const meanTime = async duration => {
    let [total, runs] = [0, 0];
    do {
      const start = performance.now();
      const checksum = await contender(values);
      total += performance.now() - start;
      runs++;
      verify(name, size, checksum);
    } while (total < duration);
    return total / runs;
  };
  await meanTime(WARM_UP);
  return async () => ((await meanTime(ROUND)) * 1e6) / size;
}
