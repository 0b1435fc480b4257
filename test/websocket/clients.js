// Clients for every kind of socket: they are run in Node, and bundled for Chromium. Each fills `seen` with plain data.
import { asyncScheduler } from 'rxjs';
import { pull, Valve } from '../../src/index.js';
import { connectSocket } from '../../src/websocket/index.js';

/** Logs in to graphql-ws, and starts two subscriptions. */
export function watchCounts(port, token, options) {
  const seen = { counts: { 1: [], 100: [] }, closes: [], error: undefined };
  const feed = connectSocket(async () => `ws://127.0.0.1:${port}`, {
    protocols: 'graphql-transport-ws',
    onOpen: ({ request }) =>
      request({
        send: { type: 'connection_init', payload: { token } },
        match: ({ type }) => type === 'connection_ack',
      }),
    heartbeat: {
      message: { type: 'ping' },
      reply: ({ type }) => type === 'pong',
      interval: 50,
      timeout: 20_000,
      always: true,
    },
    reconnect: { delay: 20, maxDelay: 100, when: ({ code }) => code !== 4403 },
    // Longer than any spec waits, so a failed handshake that goes unnoticed fails it.
    connectTimeout: 60_000,
    ...options,
  });
  feed.closes$.subscribe(({ code, willRetry }) => seen.closes.push([code, willRetry]));
  for (const [id, counts] of Object.entries(seen.counts)) {
    const topic = feed.topic({
      subscribe: { id, type: 'subscribe', payload: { query: `subscription { count(step: ${id}) }` } },
      unsubscribe: { id, type: 'complete' },
      match: message => message.id === id,
    });
    topic.subscribe({
      next: ({ payload }) => counts.push(payload.data.count),
      error: ({ code }) => (seen.error = code),
    });
  }
  return { seen, close: feed.close };
}

/** Sends numbered messages of 100 kB as fast as the network takes them. */
export function upload(url, count, options) {
  const seen = { sent: 0 };
  const sendValve = new Valve({ highWaterMark: 10 });
  const { send, close } = connectSocket(url, { sendValve, ...options });
  const padding = 'x'.repeat(100_000);
  pull(Array(count), sendValve).subscribe(() => send([seen.sent++, padding]));
  return { seen, close };
}

/** Sends small numbered rows, with timers that fire once a minute, as they do in a tab that has long been hidden. */
export function uploadWhileHidden(url, count) {
  const seen = { sent: 0 };
  const scheduler = {
    now: Date.now,
    schedule: (work, delay) => asyncScheduler.schedule(work, Math.max(delay, 60_000)),
  };
  const { send, sendValve, close } = connectSocket(url, { scheduler });
  pull(Array(count), sendValve).subscribe(() => send(seen.sent++));
  return { seen, close };
}

/** Makes a connection in one zone, and listens to it from that and another. */
export function listenInZones(url) {
  const { Zone } = globalThis;
  const seen = { zones: [], timers: 0 };
  const onScheduleTask = (parent, _current, target, task) => {
    if (task.type === 'macroTask') seen.timers++;
    return parent.scheduleTask(target, task);
  };
  const zones = ['first', 'second'].map(name => Zone.root.fork({ name, onScheduleTask }));
  const { messages$, close } = zones[0].run(() => connectSocket(url, { heartbeat: { frame: 'ping' } }));
  for (const zone of zones) zone.run(() => messages$.subscribe(() => seen.zones.push(Zone.current.name)));
  return { seen, close };
}
