// Five minutes, or as many seconds as the first argument says, of socket → valve → serialQueue → limiter → HTTP.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { concatMap, first, interval, lastValueFrom, takeUntil, tap, timer } from 'rxjs';
import { WebSocket } from 'ws';
import { throttledFetch } from '../../src/http/index.js';
import { Limiter, serialQueue, Valve } from '../../src/index.js';
import { connectSocket } from '../../src/websocket/index.js';
import { forkScript } from '../helpers/child.js';

const DURATION = Number(process.argv[2] ?? 300) * 1000;
const KEYS = 40;
const SAMPLES = 30;
/** Twice the messages that one socket reads ahead. */
const MOST_BACKLOG = 8400;

const { child, greeting, kill } = await forkScript(new URL('./hostile-server.ts', import.meta.url));
const valve = new Valve({ highWaterMark: 200 });
const limiter = new Limiter({ concurrency: 20, rate: { limit: 100, interval: 100 } });
const send = throttledFetch(limiter, { retry: { count: 3, delay: 10 } });
const socket = connectSocket(greeting.socketUrl, { WebSocket, valve, reconnect: { delay: 50, stableAfter: 500 } });

const counts = { received: 0, saved: 0, timedOut: 0, failed: 0, dropped: 0, outOfOrder: 0, peakBacklog: 0 };
const unfinished = new Set();
const newestOfKey = new Map();
const heaps = [];
// As the valve opens, since a cut connection leaves megabytes in the queue for a while.
const sampler = interval(DURATION / SAMPLES)
  .pipe(concatMap(() => valve.open$.pipe(first(Boolean))))
  .subscribe(() => {
    globalThis.gc();
    heaps.push(process.memoryUsage().heapUsed / 1e6);
  });

const save = async ({ id }, _, { signal }) =>
  (await send(`${greeting.httpUrl}/${id}`, { method: 'PUT', signal })).text();
function onOutcome({ input: { id }, value, reason }) {
  assert.ok(unfinished.delete(id), `message ${id} ended twice`);
  counts[value === 'saved' ? 'saved' : reason?.name === 'TaskTimeoutError' ? 'timedOut' : 'failed']++;
  if (id < newestOfKey.get(id % KEYS)) counts.outOfOrder++;
  newestOfKey.set(id % KEYS, id);
}

await lastValueFrom(
  socket.messages$.pipe(
    takeUntil(timer(DURATION)),
    tap(({ id }) => {
      counts.received++;
      counts.peakBacklog = Math.max(counts.peakBacklog, unfinished.add(id).size);
    }),
    serialQueue(save, {
      key: ({ id }) => id % KEYS,
      timeout: 300,
      settled: true,
      valve,
      onDrop: () => counts.dropped++,
    }),
    tap(onOutcome),
  ),
);
socket.close();
sampler.unsubscribe();
await limiter.whenIdle();
child.send('counts');
const [faults] = await once(child, 'message');
await kill();

const mean = numbers => numbers.reduce((a, b) => a + b) / numbers.length;
// The first third is left out: code is still being compiled.
const [middle, last] = [1, 2].map(third => mean(heaps.slice((third * SAMPLES) / 3, ((third + 1) * SAMPLES) / 3)));
console.log({ ...counts, ...faults, heapMB: { middleThird: middle.toFixed(1), lastThird: last.toFixed(1) } });

assert.ok(faults.connections > 1 && faults.refusals > 0 && counts.timedOut > 0, 'the faults did not happen');
assert.deepEqual([unfinished.size, counts.dropped, counts.outOfOrder, valve.backlog], [0, 0, 0, 0]);
assert.ok(counts.peakBacklog < MOST_BACKLOG, 'the valve did not bound the backlog');
assert.ok(last < middle + 1, 'the heap grew by more than 1 MB');
console.log('Every message is accounted for, and the heap is flat.');
