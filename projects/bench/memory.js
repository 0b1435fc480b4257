import { buildOf, LAST_RELEASE } from './builds.js';
import { askOnce } from './processes.js';
import { figure, table } from './report.js';

const OURS = [
  'concurrentMap',
  'serialQueue, 1,000 keys',
  'rateLimit',
  'concurrentMap with maxWait',
  'concurrentMap with priority',
  'limiter.run',
];
const PEERS = ['mergeMap', 'p-limit', 'fastq.promise', 'p-queue'];

const bytesOf = async (name, commit) =>
  figure(await askOnce('memory-worker.js', [buildOf(commit), name], ['--expose-gc', '--max-old-space-size=4096']));

export async function memory() {
  const rows = [];
  for (const name of OURS) rows.push([name, await bytesOf(name), await bytesOf(name, LAST_RELEASE)]);
  for (const name of PEERS) rows.push([name, await bytesOf(name), '']);
  table('Heap, with a million waiting', ['contender', 'bytes per value', `at ${LAST_RELEASE}`], rows);
}
