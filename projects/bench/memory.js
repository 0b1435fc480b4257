import { askOnce } from './processes.js';
import { figure, table } from './report.js';

const OPERATORS = ['concurrentMap', 'serialQueue, 1,000 keys', 'rateLimit'];
const OTHERS = ['concurrentMap with maxWait', 'mergeMap', 'limiter.run', 'p-limit', 'fastq.promise', 'p-queue'];

export async function memory() {
  const bytes = {};
  for (const name of [...OPERATORS, ...OTHERS]) {
    bytes[name] = await askOnce('memory-worker.js', [name], ['--expose-gc', '--max-old-space-size=4096']);
  }
  const rows = Object.entries(bytes).map(([name, each]) => [name, figure(each)]);
  table('Heap, with a million waiting', ['contender', 'bytes per value'], rows);
}
