import { BASELINE, buildOf, LAST_RELEASE } from './builds.js';
import { alternate, start } from './processes.js';
import { figure, median, spread, table, verdict } from './report.js';

/** What the compiler and the collector make of a contender differs from one process to the next, so each gets several. */
const HEATS = 5;
const ROUNDS = 3;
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

const nodeRaces = [
  ...operatorRaces,
  ['concurrentMap with priorities'],
  ['run', 'p-limit', 'fastq.promise'],
  ['run with priorities', 'p-queue with priorities'],
  ['batchLoader', 'DataLoader'],
];

/** How many times as long as a rival we may take. */
const TARGETS = {
  'concurrentMap, promises': { [BASELINE]: 1.15 },
  run: { [BASELINE]: 1.15, 'p-limit': 1.2 },
  'run with priorities': { [BASELINE]: 1.15 },
  batchLoader: { [BASELINE]: 1.15, DataLoader: 1.1 },
};

export const inProcess = (name, size, commit) => start('speed-worker.js', [buildOf(commit), name, size]);

/** The times of each entrant's rounds, over all heats. */
async function race(entrants, enter) {
  const times = entrants.map(() => []);
  for (let heat = 0; heat < HEATS; heat++) {
    const workers = [];
    for (const { name, commit } of entrants) workers.push(await enter(name, SIZE, commit));
    (await alternate(workers, ROUNDS)).forEach((rounds, index) => times[index].push(...rounds));
  }
  return times;
}

/**
 * Gives the times of each rival in the races whose names start with `only`. `enter(name, size, commit)` starts one
 * contender, and `releasesFor(name)` lists the commits at which ours runs too.
 */
export async function runRaces(races, enter, only = '', releasesFor = () => []) {
  const results = [];
  for (const [ours, ...peers] of races.filter(([name]) => name.startsWith(only))) {
    const rivals = [...peers.map(name => ({ name })), ...releasesFor(ours).map(commit => ({ name: ours, commit }))];
    const [mine, ...theirs] = await race([{ name: ours }, ...rivals], enter);
    rivals.forEach(({ name, commit }, index) => {
      results.push({ ours, mine, rival: commit ?? name, theirs: theirs[index] });
    });
  }
  return results;
}

export function printRaces(title, results, targets = {}) {
  const rows = results.map(({ ours, mine, rival, theirs }) => {
    const ratio = median(mine) / median(theirs);
    const most = targets[ours]?.[rival];
    const target = most ? verdict(`${ours} against ${rival}`, ratio <= most, `≤ ${most}`) : '';
    return [ours, spread(mine), rival, spread(theirs), figure(ratio), target];
  });
  table(title, ['work', 'ns per value', 'against', 'ns per value', 'ratio', 'target'], rows);
}

export async function speed(only) {
  const releasesFor = name => (TARGETS[name] ? [LAST_RELEASE, BASELINE] : [LAST_RELEASE]);
  printRaces('Speed in Node', await runRaces(nodeRaces, inProcess, only, releasesFor), TARGETS);
}
