import { alternate, start } from './processes.js';
import { figure, median, spread, table } from './report.js';

/** What the compiler and the collector make of a contender differs from one process to the next, so each gets several. */
const HEATS = 5;
const ROUNDS = 5;
const SIZE = 10_000;

/** Ours first, then its peers. */
export const operatorRaces = [
  ['concurrentMap, promises', 'async.mapLimit', 'mergeMap, promises', 'p-map'],
  ['concurrentMap, observables', 'mergeMap, observables'],
  ['concurrentMap with maxWait', 'concurrentMap, promises'],
  ['concurrentMap with a rate', 'strict p-queue'],
  ['concurrentMap, all at the limiter', 'strict p-queue'],
  ['serialQueue', 'groupBy + concatMap'],
  ['latestOnly', 'switchMap'],
  ['batchWindow', 'bufferTime'],
];

const callRaces = [
  ['run', 'p-limit', 'fastq.promise'],
  ['run with priorities', 'p-queue with priorities'],
  ['batchLoader', 'DataLoader'],
];

const inProcess = (name, size = SIZE) => start('speed-worker.js', [name, size]);

/** The times of each contender's rounds, over all heats. */
async function race(names, enter) {
  const times = names.map(() => []);
  for (let heat = 0; heat < HEATS; heat++) {
    const workers = [];
    for (const name of names) workers.push(await enter(name, SIZE));
    (await alternate(workers, ROUNDS)).forEach((rounds, index) => times[index].push(...rounds));
  }
  return times;
}

/** Prints a table of the races whose names start with `only`. `enter(name, size)` starts one contender. */
export async function runRaces(title, races, enter, only = '') {
  const rows = [];
  for (const [ours, ...peers] of races.filter(([name]) => name.startsWith(only))) {
    const [mine, ...theirs] = await race([ours, ...peers], enter);
    peers.forEach((name, index) => {
      const ratio = median(mine) / median(theirs[index]);
      rows.push([ours, spread(mine), name, spread(theirs[index]), figure(ratio)]);
    });
  }
  table(title, ['work', 'ns per value', 'against', 'ns per value', 'ratio'], rows);
}

async function toAMillion() {
  const rows = [];
  for (const name of ['concurrentMap, promises', 'run']) {
    const [small, large] = await alternate([await inProcess(name, 100_000), await inProcess(name, 1_000_000)], 5);
    const ratio = median(large) / median(small);
    rows.push([name, spread(small), spread(large), figure(ratio)]);
  }
  table('Growth to a million', ['work', 'ns per value at 100,000', 'at 1,000,000', 'ratio'], rows);
}

export async function speed(only) {
  await runRaces('Speed in Node', [...operatorRaces, ...callRaces], inProcess, only);
  if (!only) await toAMillion();
}
