import { interval, take } from 'rxjs';
import type { WebSocket } from 'ws';
import type { BurstRequest, Frame } from '../api.js';
import { wholeNumber } from './bad-request.js';
import { cities } from './cities.js';

const CITIES_PER_FRAME = 60;

function parse(text: string): BurstRequest {
  const { frames, every } = (JSON.parse(text) ?? {}) as Partial<BurstRequest>;
  return { frames: wholeNumber('frames', frames, 200), every: wholeNumber('every', every, 2000) };
}

/** Answers each request with a burst of frames, which replaces the one before, and a bad request with an error. */
export function serveFrames(socket: WebSocket): void {
  let burst: { unsubscribe(): void } | undefined;
  socket.on('error', () => socket.terminate());
  socket.on('close', () => burst?.unsubscribe());
  socket.on('message', (data: Buffer) => {
    try {
      const { frames, every } = parse(data.toString());
      burst?.unsubscribe();
      burst = interval(every)
        .pipe(take(frames))
        .subscribe(seq => {
          const sample = cities.slice(seq * CITIES_PER_FRAME, (seq + 1) * CITIES_PER_FRAME);
          const frame: Frame = { seq, sentAt: Date.now(), isLast: seq === frames - 1, cities: sample };
          socket.send(JSON.stringify(frame));
        });
    } catch (error) {
      socket.send(JSON.stringify({ error: (error as Error).message }));
    }
  });
}
