// Measures the heap that a million waiting values cost one contender. The values are small integers, which cost none.
import fastq from 'fastq';
import pLimit from 'p-limit';
import PQueue from 'p-queue';
import { mergeMap, Subject } from 'rxjs';
import { serve } from './processes.js';

const [build, name] = process.argv.slice(2);
const { concurrentMap, Limiter, rateLimit, serialQueue } = await import(build);

const COUNT = 1_000_000;
const stuck = () => new Promise(() => undefined);
const key = x => x % 1000;

function through(operator) {
  const source = new Subject();
  source.pipe(operator).subscribe();
  return value => source.next(value);
}

const using = (queue, submit) => value => submit(queue, value);

const contenders = {
  concurrentMap: () => through(concurrentMap(stuck, 8)),
  'serialQueue, 1,000 keys': () => through(serialQueue(stuck, { key })),
  rateLimit: () => through(rateLimit(1, 3_600_000)),
  'concurrentMap with maxWait': () => through(concurrentMap(stuck, { concurrency: 8, maxWait: 3_600_000 })),
  'concurrentMap with priority': () => through(concurrentMap(stuck, { concurrency: 8, priority: x => x % 10 })),
  mergeMap: () => through(mergeMap(stuck, 8)),
  'limiter.run': () => using(new Limiter({ concurrency: 8 }), limiter => limiter.run(stuck)),
  'p-limit': () => using(pLimit(8), limit => limit(stuck)),
  'fastq.promise': () => using(fastq.promise(stuck, 8), (queue, value) => queue.push(value)),
  'p-queue': () => using(new PQueue({ concurrency: 8 }), queue => queue.add(stuck)),
};

function heap() {
  globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

// Held here so that the queue is still alive when the heap is read.
const submit = contenders[name]();
serve(() => {
  const before = heap();
  for (let value = 0; value < COUNT; value++) submit(value);
  return (heap() - before) / COUNT;
});
