import { Redis } from 'ioredis';
import { hasRedis, HOW_TO_INSTALL, startRedis } from '../../test/redis/redis-server.js';
import { start } from './processes.js';
import { figure, median, percent, spread, table, verdict } from './report.js';
import { busiestWindow } from './time.js';

const NAMES = ['Limiter', 'Bottleneck'];
const ROUNDS = 5;
const LOOSE = { concurrency: 10_000, rate: { limit: 1e9, interval: 1000 }, duration: 1000 };

/** Runs a load on some workers under a fresh name, and returns each one's starts and what they cost Redis. */
async function measure(admin, workers, load) {
  await admin.config('RESETSTAT');
  const name = crypto.randomUUID();
  const byWorker = await Promise.all(workers.map(worker => worker.ask({ ...load, name })));
  const [, calls, time] = /evalsha:calls=(\d+),usec=(\d+)/.exec(await admin.info('commandstats'));
  const starts = byWorker.flat().sort((a, b) => a - b);
  return { byWorker, starts, scripts: calls / starts.length, micros: time / starts.length };
}

async function unbound(admin, port) {
  const workers = await Promise.all(NAMES.map(name => start('redis-worker.js', [name, port])));
  const rows = [];
  for (const callers of [200, 1]) {
    const runs = NAMES.map(() => []);
    for (let round = 0; round <= ROUNDS; round++) {
      for (const [index, worker] of workers.entries()) {
        const { starts, ...cost } = await measure(admin, [worker], { ...LOOSE, callers });
        // The first round warms up.
        if (round > 0) runs[index].push({ ...cost, perSecond: (starts.length * 1000) / (starts.at(-1) - starts[0]) });
      }
    }
    const column = (index, field) => runs[index].map(run => run[field]);
    const ratio = median(column(0, 'perSecond')) / median(column(1, 'perSecond'));
    const target = callers > 1 ? verdict('Redis throughput', ratio >= 10, '≥ 10×') : '';
    NAMES.forEach((name, index) => {
      const costs = ['scripts', 'micros'].map(field => figure(median(column(index, field))));
      rows.push([
        name,
        callers,
        spread(column(index, 'perSecond')),
        ...costs,
        ...(index ? ['', ''] : [`${figure(ratio)}×`, target]),
      ]);
    });
  }
  for (const worker of workers) worker.stop();
  const header = [
    'contender',
    'calls outstanding',
    'tasks a second',
    'commands a task',
    'Redis µs a task',
    'ratio',
    'target',
  ];
  table('Redis, one process, the limit not binding', header, rows);
}

async function bound(admin, port) {
  const rows = [];
  for (const burst of [undefined, 1]) {
    for (const name of NAMES) {
      const workers = await Promise.all([1, 2, 3, 4].map(() => start('redis-worker.js', [name, port])));
      const load = { rate: { limit: 100, interval: 1000, burst }, callers: 50, duration: 8000 };
      const { byWorker, starts, scripts, micros } = await measure(admin, workers, load);
      for (const worker of workers) worker.stop();
      // From the second window on, when every process has joined: at the full rate 600 starts take six seconds.
      const used = 6000 / (starts[700] - starts[100]);
      const most = busiestWindow(starts, 1000);
      const least = Math.min(...byWorker.map(own => own.length)) / starts.length;
      const isJudged = name === 'Limiter';
      const label = `${name}, ${burst ? 'evenly spaced' : 'window'}`;
      const target = isJudged
        ? verdict(`Redis rate of ${label}`, used >= 0.95 && most <= 100, 'never over, ≥ 95%')
        : '';
      rows.push([label, percent(used), most, percent(least), figure(scripts), figure(micros), target]);
    }
  }
  const header = ['rate used', 'most in a second', 'smallest share', 'commands a task', 'Redis µs a task', 'target'];
  table('Redis, four processes, 100 a second', ['contender', ...header], rows);
}

export async function redis() {
  if (!hasRedis) return console.log(`\nSkipped the Redis benchmarks: ${HOW_TO_INSTALL}`);
  const { port, stop } = await startRedis();
  const admin = new Redis({ host: '127.0.0.1', port });
  try {
    await unbound(admin, port);
    await bound(admin, port);
  } finally {
    admin.disconnect();
    await stop();
  }
}
