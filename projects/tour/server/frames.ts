import { interval, type Subscription } from 'rxjs';
import type { WebSocket } from 'ws';
import { CHARTS, type FeedRequest, type Frame } from '../api.js';
import { wholeNumber } from './bad-request.js';
import { cities } from './cities.js';

const CITIES_PER_FRAME = 60;
/** A client with this many bytes unread misses frames, so that it cannot fill the server's memory. */
const MOST_UNREAD = 1_000_000;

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
  return interval(1).subscribe(() => {
    for (; count < ((performance.now() - start) * perSecond) / 1000; count++) {
      if (socket.bufferedAmount < MOST_UNREAD) socket.send(JSON.stringify(frameOf(count)));
    }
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
