import { alternate, start } from './processes.js';
import { figure, median, spread, table, verdict } from './report.js';
import { inProcess } from './speed.js';

const WORK = [
  'concurrentMap',
  'concurrentMap, with a limiter',
  'serialQueue',
  'latestOnly',
  'rateLimit',
  'batchWindow',
  'batchWindow, with a valve',
  'batchLoader',
  'dependencyMap',
  'typeahead',
  'throttledFetch, to one URL',
];

/** Linear growth gives 1 and quadratic 10. The room above 1 is for heaps, and for data that outgrows the CPU's cache. */
const LIMIT = 3;

async function toAMillion() {
  const rows = [];
  for (const name of ['concurrentMap, promises', 'run']) {
    const [small, large] = await alternate([await inProcess(name, 100_000), await inProcess(name, 1_000_000)], 5);
    rows.push([name, spread(small), spread(large), figure(median(large) / median(small))]);
  }
  table('Growth to a million', ['work', 'ns per value at 100,000', 'at 1,000,000', 'ratio'], rows);
}

export async function growth(only) {
  const rows = [];
  for (const name of WORK.filter(name => !only || name === only)) {
    const worker = await start('growth-worker.js', [name]);
    for (const order of ['sorted', 'reversed', 'shuffled']) {
      const [small, large] = await worker.ask({ order, sizes: [10_000, 100_000] });
      const target = verdict(`growth of ${name}, ${order}`, large / small <= LIMIT, `≤ ${LIMIT}`);
      rows.push([name, order, figure(small), figure(large), figure(large / small), target]);
    }
    worker.stop();
  }
  table('Growth', ['work', 'input', 'ns per value at 10,000', 'at 100,000', 'ratio', 'target'], rows);
  if (!only) await toAMillion();
}
