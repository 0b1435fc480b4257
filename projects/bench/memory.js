import { askOnce } from './processes.js';
import { figure, table, verdict } from './report.js';

const OPERATORS = ['concurrentMap', 'serialQueue, 1,000 keys', 'rateLimit'];
const OTHERS = ['concurrentMap with maxWait', 'mergeMap', 'limiter.run', 'p-limit', 'fastq.promise', 'p-queue'];

export async function memory() {
  const bytes = {};
  for (const name of [...OPERATORS, ...OTHERS]) {
    bytes[name] = await askOnce('memory-worker.js', [name], ['--expose-gc', '--max-old-space-size=4096']);
  }
  const targetOf = name => {
    if (OPERATORS.includes(name)) return verdict(`heap of ${name}`, bytes[name] <= 32, '≤ 32');
    return name === 'limiter.run' ? verdict('heap of Limiter', bytes[name] < bytes['p-limit'], '< p-limit') : '';
  };
  const rows = Object.entries(bytes).map(([name, each]) => [name, figure(each), targetOf(name)]);
  table('Heap, with a million waiting', ['contender', 'bytes per value', 'target'], rows);
}
