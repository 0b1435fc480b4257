import { askOnce } from './processes.js';
import { figure, table, verdict } from './report.js';

const CAP = 2_000_000;
const KINDS = [
  'concurrentMap',
  'concurrentMap with priority',
  'limiter.run',
  'limiter.schedule',
  'throttledFetch',
  'throttledFetch, a PUT with a signal',
  'throttledFetch with learn',
  'throttledFetch, a Request',
  'HttpClient',
];

const ask = (...args) => askOnce('heap-worker.js', args, ['--expose-gc', '--max-old-space-size=2048']);

export async function heap() {
  const heap = [];
  for (const kind of KINDS) {
    const bytes = await ask('heap', kind);
    const target = kind === 'throttledFetch' ? verdict('heap of a waiting request', bytes <= 2200, '≤ 2,200') : '';
    heap.push([kind, figure(bytes), figure((bytes * CAP) / 1e6), target]);
  }
  table('Heap, with 100,000 waiting', ['queue', 'bytes each', 'MB at the default maxQueue', 'target'], heap);

  const cpu = [];
  for (const method of ['POST', 'PUT']) {
    for (const count of [20_000, 40_000]) {
      const [one, distinct] = [await ask('cpu', method, count, 1), await ask('cpu', method, count, count)];
      const target = verdict(`CPU of ${count} ${method}s to one URL`, one <= 2 * distinct, '≤ twice');
      cpu.push([`${figure(count)} ${method}s`, figure(one), figure(distinct), target]);
    }
  }
  table('CPU for a queue of writes, in ms', ['writes', 'one URL', 'distinct URLs', 'target'], cpu);
}
