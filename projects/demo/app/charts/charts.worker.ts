// Computes one panel's charts. Each panel has a worker and a socket of its own, so neither slows the other's thread.
import { auditTime, groupBy, map, mergeMap, of } from 'rxjs';
import { latestOnly } from 'rxjs-sluice';
import { connectSocket } from 'rxjs-sluice/websocket';
import type { FeedRequest, Frame } from '../../../tour/api.js';
import { density } from '../../../tour/density.js';

export interface Drawn {
  chart: number;
  heights: number[];
  sentAt: number;
  /** How old the frame was once its chart was ready. */
  age: number;
}

function draw(frame: Frame): Drawn {
  const heights = density(frame);
  return { chart: frame.chart, heights, sentAt: frame.sentAt, age: Date.now() - frame.sentAt };
}

const socket = connectSocket<Frame, FeedRequest>(location.origin.replace('http', 'ws'));
const live$ = socket.messages$.pipe(latestOnly(frame => of(draw(frame)), { mode: 'live', key: frame => frame.chart }));
const audited$ = socket.messages$.pipe(
  groupBy(frame => frame.chart),
  mergeMap(frames => frames.pipe(auditTime(16), map(draw))),
);

(self.name === 'live' ? live$ : audited$).subscribe(drawn => postMessage(drawn));
addEventListener('message', ({ data }: MessageEvent<FeedRequest>) => socket.send(data));
