import { interval, type Subscription } from 'rxjs';
import type { WebSocket } from 'ws';
import { CHARTS, type FeedRequest, type Frame } from '../api.js';
import { wholeNumber } from './bad-request.js';
import { cities } from './cities.js';

const CITIES_PER_FRAME = 60;
/** A client with this many bytes unread misses frames, so that it cannot fill the server's memory. */
const MOST_UNREAD = 1_000_000;
/** A server that has fallen behind skips the rest, so that it stays free to answer requests. */
const MOST_AT_ONCE = 24;

/** Each chart's cities are a window that slides slowly down the list. */
function frameOf(count: number): Frame {
  const chart = count % CHARTS;
  const first = chart * 500 + (Math.floor(count / 50) % 500);
  const latitudes = cities.slice(first, first + CITIES_PER_FRAME).map(city => city.latitude);
  return { chart, sentAt: Date.now(), latitudes };
}

function startFeed(socket: WebSocket, perSecond: number): Subscription {
  const start = performance.now();
  let count = 0;
  let lastDue = 0;
  return interval(1).subscribe(() => {
    const due = Math.ceil(((performance.now() - start) * perSecond) / 1000);
    for (let owed = Math.min(due - lastDue, MOST_AT_ONCE); owed > 0; owed--) {
      if (socket.bufferedAmount < MOST_UNREAD) socket.send(JSON.stringify(frameOf(count++)));
    }
    lastDue = due;
  });
}

/** Answers each request with a feed of frames, which replaces the one before, and a bad request with an error. */
export function serveFrames(socket: WebSocket): void {
  let feed: Subscription | undefined;
  socket.on('error', () => socket.terminate());
  socket.on('close', () => feed?.unsubscribe());
  socket.on('message', (data: Buffer) => {
    try {
      const request = (JSON.parse(data.toString()) ?? {}) as Partial<FeedRequest>;
      const perSecond = wholeNumber('perSecond', request.perSecond, 2000);
      feed?.unsubscribe();
      feed = perSecond > 0 ? startFeed(socket, perSecond) : undefined;
    } catch (error) {
      socket.send(JSON.stringify({ error: (error as Error).message }));
    }
  });
}
