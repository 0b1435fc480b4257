import { alternate, start } from './processes.js';
import { figure, median, spread, table, verdict } from './report.js';

const ROUNDS = 21;

/** Ours first, then each peer with the highest ratio allowed, if there is one. */
// prettier-ignore
const races = [
  [100_000, 'concurrentMap', ['async.mapLimit', 1], ['p-map'], ['bare loop of eight workers']],
  [10_000, 'concurrentMap', ['mergeMap', 0.5], ['rxjs-etc concatMapEager']],
  [1_000_000, 'concurrentMap', ['concurrentMap', 1.5, 100_000]],
  [100_000, 'serialQueue', ['groupBy + concatMap', 0.33]],
  [10_000, 'latestOnly', ['switchMap', 0.5]],
  [100_000, 'batchWindow', ['bufferTime', 0.5]],
  [10_000, 'limiter.run', ['p-limit', 0.6], ['fastq.promise', 1], ['p-queue'], ['Bottleneck', undefined, 500], ['bare loop of eight workers']],
  [1_000_000, 'limiter.run', ['limiter.run', undefined, 100_000]],
  [10_000, 'batchLoader', ['DataLoader']],
  [10_000, 'concurrentMap, observables', ['mergeMap, observables'], ['rxjs-etc concatMapEager, observables']],
  [10_000, 'concurrentMap, reading signal', ['async.mapLimit, with an AbortController'], ['mergeMap, with an AbortController']],
];

/** Nanoseconds per value in each round, for each entrant. */
async function race(entrants) {
  const workers = [];
  for (const entrant of entrants) workers.push(await start('speed-worker.js', entrant));
  return alternate(workers, ROUNDS);
}

export async function speed(only) {
  const rows = [];
  for (const [size, ours, ...peers] of races.filter(([, name]) => !only || name === only)) {
    const [mine, ...theirs] = await race([[ours, size], ...peers.map(([name, , own = size]) => [name, own])]);
    peers.forEach(([name, limit, own], index) => {
      const ratio = median(mine) / median(theirs[index]);
      const target = limit ? verdict(`${ours} against ${name}`, ratio <= limit, `≤ ${limit}`) : '';
      const peer = own ? `${name}, at ${figure(own)}` : name;
      rows.push([ours, figure(size), spread(mine), peer, spread(theirs[index]), figure(ratio), target]);
    });
  }
  table('Speed', ['work', 'values', 'ns per value', 'against', 'ns per value', 'ratio', 'target'], rows);
}
