// What each contender does. One is picked by name and run in a process of its own, by speed-worker.js.
// Each returns the number of results and their sum, which the worker checks.
import async from 'async';
import Bottleneck from 'bottleneck';
import DataLoader from 'dataloader';
import fastq from 'fastq';
import { createRequire } from 'node:module';
import pLimit from 'p-limit';
import pMap from 'p-map';
import PQueue from 'p-queue';
import { bufferTime, concatMap, from, groupBy, mergeMap, switchMap } from 'rxjs';
import { batchLoader, batchWindow, concurrentMap, latestOnly, Limiter, serialQueue } from 'rxjs-sluice';

const { concatMapEager } = createRequire(import.meta.url)('rxjs-etc/operators');

const task = async x => x + 1;
const observableTask = x => from(task(x));
const signalTask = async (x, signal) => (signal.aborted ? NaN : x + 1);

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

const stream = (operate, flatten) => values =>
  new Promise((resolve, reject) => {
    const checksum = new Checksum();
    const next = flatten ? batch => batch.forEach(value => checksum.add(value + 1)) : checksum.add;
    operate(from(values)).subscribe({ next, error: reject, complete: () => resolve(checksum) });
  });

const list = produce => async values => {
  const checksum = new Checksum();
  for (const result of await produce(values)) checksum.add(result);
  return checksum;
};

const calls = create =>
  list(values => {
    const call = create();
    return Promise.all(values.map(value => call(value)));
  });

async function eightWorkers(values) {
  const results = new Array(values.length);
  let next = 0;
  const work = async () => {
    for (let index; (index = next++) < values.length;) results[index] = await task(values[index]);
  };
  await Promise.all(Array.from({ length: 8 }, work));
  return results;
}

const key = x => x % 1000;
const loadMany = async keys => keys.map(x => x + 1);

export const contenders = {
  concurrentMap: stream(concurrentMap(task, 8)),
  'async.mapLimit': list(values => async.mapLimit(values, 8, task)),
  'p-map': list(values => pMap(values, task, { concurrency: 8 })),
  mergeMap: stream(mergeMap(task, 8)),
  'rxjs-etc concatMapEager': stream(concatMapEager(task, 8)),
  'bare loop of eight workers': list(eightWorkers),

  'concurrentMap, observables': stream(concurrentMap(observableTask, 8)),
  'mergeMap, observables': stream(mergeMap(observableTask, 8)),
  'rxjs-etc concatMapEager, observables': stream(concatMapEager(observableTask, 8)),

  'concurrentMap, reading signal': stream(concurrentMap((x, _, { signal }) => signalTask(x, signal), 8)),
  'async.mapLimit, with an AbortController': list(values =>
    async.mapLimit(values, 8, async x => signalTask(x, new AbortController().signal)),
  ),
  'mergeMap, with an AbortController': stream(mergeMap(x => signalTask(x, new AbortController().signal), 8)),

  serialQueue: stream(serialQueue(task, { key })),
  'groupBy + concatMap': stream(source =>
    source.pipe(
      groupBy(key),
      mergeMap(group => group.pipe(concatMap(task))),
    ),
  ),

  latestOnly: stream(latestOnly(task)),
  switchMap: stream(switchMap(task)),

  batchWindow: stream(batchWindow(1000, 100), true),
  bufferTime: stream(bufferTime(1000, null, 100), true),

  batchLoader: calls(() => batchLoader(loadMany, { maxSize: 100 })),
  DataLoader: calls(() => {
    const loader = new DataLoader(loadMany, { maxBatchSize: 100, cache: false });
    return x => loader.load(x);
  }),

  'limiter.run': calls(() => {
    const limiter = new Limiter({ concurrency: 8 });
    return x => limiter.run(() => task(x));
  }),
  'p-limit': calls(() => {
    const limit = pLimit(8);
    return x => limit(task, x);
  }),
  'fastq.promise': calls(() => {
    const queue = fastq.promise(task, 8);
    return x => queue.push(x);
  }),
  'p-queue': calls(() => {
    const queue = new PQueue({ concurrency: 8 });
    return x => queue.add(() => task(x));
  }),
  Bottleneck: calls(() => {
    const limiter = new Bottleneck({ maxConcurrent: 8 });
    return x => limiter.schedule(task, x);
  }),
};

/** Throws unless the contender gave the right results. */
export function verify(name, size, { count, sum, isOrdered }) {
  const keepsLastOnly = name === 'latestOnly' || name === 'switchMap';
  const [expectedCount, expectedSum] = keepsLastOnly ? [1, size] : [size, (size * (size + 1)) / 2];
  const mayReorder = /^(mergeMap|serialQueue|groupBy)/.test(name);
  if (count !== expectedCount || sum !== expectedSum || !(isOrdered || mayReorder)) {
    throw new Error(`${name} gave wrong results: ${JSON.stringify({ count, sum, isOrdered })}`);
  }
}
