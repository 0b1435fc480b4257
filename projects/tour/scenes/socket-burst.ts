import { concatMap, first, firstValueFrom, tap, type OperatorFunction } from 'rxjs';
import { latestOnly, type Task } from 'rxjs-sluice';
import { connectSocket } from 'rxjs-sluice/websocket';
import { WebSocket } from 'ws';
import type { BurstRequest, Frame } from '../api.js';
import { CHARTS, density } from '../density.js';
import type { Scene, Way } from '../scene.js';

const FRAMES = 20;

type Draw = (frame: Frame, task?: Task) => Promise<Frame>;

const drawingWith =
  (drawing: (draw: Draw) => OperatorFunction<Frame, Frame>): Way[1] =>
  async (server, timeline) => {
    let charts = 0;
    const draw: Draw = (frame, task) =>
      timeline.track('drawing', async () => {
        task?.signal.addEventListener('abort', () => timeline.mark('frames', 'dropped'));
        for (let chart = 0; chart < CHARTS; chart++, charts++) {
          density(frame, chart);
          await task?.checkpoint();
        }
        return frame;
      });

    const socket = connectSocket<Frame, BurstRequest>(server.replace('http', 'ws'), { WebSocket });
    socket.send({ frames: FRAMES, every: 10 });
    const last = await firstValueFrom(
      socket.messages$.pipe(
        drawing(draw),
        tap(() => timeline.mark('frames')),
        first(frame => frame.isLast),
      ),
    );
    const staleness = Date.now() - last.sentAt;
    socket.close();
    return {
      figures: `${charts} charts computed; the last drawing was ${staleness} ms stale`,
      holds: charts < FRAMES * CHARTS,
    };
  };

export const socketBurst: Scene = {
  title: `A burst of ${FRAMES} socket frames, each needing ${CHARTS} heavy charts`,
  promise: 'stale work stops, and the last frame is drawn',
  plain: ['concatMap(draw)', drawingWith(draw => concatMap(frame => draw(frame)))],
  sluice: [
    'latestOnly(draw), with task.checkpoint()',
    drawingWith(draw => latestOnly((frame, _, task) => draw(frame, task))),
  ],
};
