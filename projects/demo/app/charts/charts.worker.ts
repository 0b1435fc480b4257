// Computes one panel's charts. Each panel has a worker and a socket of its own, so neither slows the other's thread.
import { concatMap } from 'rxjs';
import { latestOnly, type Task } from 'rxjs-sluice';
import type { BurstRequest, Frame } from '../../../tour/api.js';
import { CHARTS, density } from '../../../tour/density.js';
import { frameSocket } from '../frame-socket.js';

export interface Drawn {
  chart: number;
  heights: number[];
  seq: number;
  /** How long ago the frame was sent. */
  lag: number;
  isFinal: boolean;
}

async function draw(frame: Frame, task?: Task): Promise<void> {
  for (let chart = 0; chart < CHARTS; chart++) {
    const heights = density(frame, chart);
    const isFinal = frame.isLast && chart === CHARTS - 1;
    postMessage({ chart, heights, seq: frame.seq, lag: Date.now() - frame.sentAt, isFinal } satisfies Drawn);
    await task?.checkpoint();
  }
}

const socket = frameSocket();
const drawing =
  self.name === 'latest'
    ? latestOnly((frame: Frame, _, task) => draw(frame, task))
    : concatMap((frame: Frame) => draw(frame));
socket.messages$.pipe(drawing).subscribe();
addEventListener('message', ({ data }: MessageEvent<BurstRequest>) => socket.send(data));
