import { alternate, start } from './processes.js';
import { figure, median, spread, table, verdict } from './report.js';

/** What the compiler and the collector make of a contender differs from one process to the next, so each gets several. */
const HEATS = 5;
const ROUNDS = 5;
const SIZE = 10_000;

/** Ours first, then each peer with the highest ratio allowed, if there is one. */
export const operatorRaces = [
  ['concurrentMap, promises', ['async.mapLimit', 1.1], ['mergeMap, promises'], ['p-map']],
  ['concurrentMap, observables', ['mergeMap, observables', 1]],
  ['concurrentMap with maxWait', ['concurrentMap, promises', 2]],
  ['concurrentMap with a rate', ['strict p-queue', 0.5]],
  ['concurrentMap, all at the limiter', ['strict p-queue', 0.5]],
  ['serialQueue', ['groupBy + concatMap']],
  ['latestOnly', ['switchMap']],
  ['batchWindow', ['bufferTime']],
];

const callRaces = [
  ['run', ['p-limit', 0.6], ['fastq.promise']],
  ['run with priorities', ['p-queue with priorities', 0.5]],
  ['batchLoader', ['DataLoader', 1]],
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
    const [mine, ...theirs] = await race([ours, ...peers.map(([name]) => name)], enter);
    peers.forEach(([name, limit], index) => {
      const ratio = median(mine) / median(theirs[index]);
      const target = limit ? verdict(`${title}: ${ours} against ${name}`, ratio <= limit, `≤ ${limit}`) : '';
      rows.push([ours, spread(mine), name, spread(theirs[index]), figure(ratio), target]);
    });
  }
  table(title, ['work', 'ns per value', 'against', 'ns per value', 'ratio', 'target'], rows);
}

async function toAMillion() {
  const rows = [];
  for (const [name, limit] of [['concurrentMap, promises', 1.5], ['run']]) {
    const [small, large] = await alternate([await inProcess(name, 100_000), await inProcess(name, 1_000_000)], 5);
    const ratio = median(large) / median(small);
    const target = limit ? verdict(`${name} at a million`, ratio <= limit, `≤ ${limit}`) : '';
    rows.push([name, spread(small), spread(large), figure(ratio), target]);
  }
  table('Growth to a million', ['work', 'ns per value at 100,000', 'at 1,000,000', 'ratio', 'target'], rows);
}

export async function speed(only) {
  await runRaces('Speed in Node', [...operatorRaces, ...callRaces], inProcess, only);
  if (!only) await toAMillion();
}
