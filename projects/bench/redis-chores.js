// How long a script holds Redis, when the history, the keys or the waiters are many.
import { setTimeout } from 'node:timers/promises';
import { Limiter } from 'rxjs-sluice';
import { RedisStore } from 'rxjs-sluice/redis';
import { addHistory } from '../../test/redis/history.js';
import { figure, table, verdict } from './report.js';

const ENTRIES = 1_000_000;
const KEYS = 50_000;
const HOUR = 3_600_000;
const ignore = () => undefined;

export async function longestScripts(admin) {
  const rows = [];
  const join = (name, limits) => {
    const store = new RedisStore(admin, { name, lease: 600_000 });
    return { store, limiter: new Limiter({ ...limits, store }) };
  };

  async function time(label, chore) {
    await admin.slowlog('RESET');
    await chore();
    const log = await admin.slowlog('GET', -1);
    const times = log.filter(([, , , [name]]) => /^eval/i.test(name)).map(([, , micros]) => micros / 1000);
    times.sort((a, b) => a - b);
    const [middle, nearlyAll] = [0.5, 0.99].map(share => times[Math.floor(share * times.length)]);
    // The slow log counts wall time, so the longest shows when the machine did not run Redis, and has no target.
    const target = verdict(`Redis script time, ${label}`, nearlyAll < 10, '99th percentile < 10 ms');
    rows.push([label, times.length, ...[middle, nearlyAll, times.at(-1)].map(time => figure(time)), target]);
  }

  // The slow log would also take each call inside a script, so the threshold is just above those.
  await admin.config('SET', 'slowlog-log-slower-than', 50, 'slowlog-max-len', 100_000);
  const now = Date.now();
  await addHistory(admin, 'sluice:v1:{history}:all:starts', { count: ENTRIES, from: now - HOUR, to: now, weight: 2 });
  const history = join('history', { rate: { limit: 3 * ENTRIES, interval: 24 * HOUR } });
  await time('a million entries: a new rule adds them up', () => history.limiter.run(ignore));
  await time('a million entries: the limit is lowered under them', async () => {
    history.limiter.configure({ rate: { limit: ENTRIES, interval: 24 * HOUR } });
    await history.limiter.run(ignore, { maxWait: 200 }).catch(ignore);
  });
  await time('a million entries: half of them lapse at once', async () => {
    history.limiter.configure({ rate: { limit: 1.1 * ENTRIES, interval: HOUR / 2 } });
    await history.limiter.run(ignore);
  });
  await time('a million entries: reset()', () => history.store.reset());

  const keys = Array.from({ length: KEYS }, (_, key) => key);
  const [spender, waiter] = [1, 2].map(() => join('keys', { perKey: { rate: { limit: 1, interval: HOUR } } }));
  await time('50,000 keys: a call on each', () => Promise.all(keys.map(key => spender.limiter.run(ignore, { key }))));
  await time('50,000 keys: a waiter on each, then close()', async () => {
    for (const key of keys) waiter.limiter.run(ignore, { key }).catch(ignore);
    while (!(await admin.exists(`sluice:v1:{keys}:number=${KEYS - 1}:line`))) await setTimeout(50);
    await waiter.store.close();
  });
  await time('50,000 keys: reset()', () => spender.store.reset());

  const crowd = join('crowd', { concurrency: KEYS, rate: { limit: 1e9, interval: HOUR } });
  await time('50,000 permits: taken, then close()', async () => {
    await Promise.all(keys.map(() => crowd.limiter.acquire()));
    await crowd.store.close();
  });
  await Promise.all([history, spender].map(({ store }) => store.close()));
  table('Redis, the longest script', ['chore', 'scripts', 'median ms', '99th percentile', 'longest', 'target'], rows);
}
