import { auditTime, groupBy, lastValueFrom, mergeMap, pipe, take, toArray, type OperatorFunction } from 'rxjs';
import { latestOnly } from 'rxjs-sluice';
import { connectSocket } from 'rxjs-sluice/websocket';
import { WebSocket } from 'ws';
import { CHARTS, type FeedRequest, type Frame } from '../api.js';
import { density } from '../density.js';
import type { Scene, Way } from '../scene.js';

const PER_SECOND = 2000;
const DRAWS = 60;

interface Drawn {
  chart: number;
  age: number;
}

const drawingWith =
  (drawing: (draw: (frame: Frame) => Promise<Drawn>) => OperatorFunction<Frame, Drawn>): Way[1] =>
  async (server, timeline) => {
    const draw = (frame: Frame): Promise<Drawn> =>
      timeline.track(`chart ${frame.chart + 1}`, () => {
        density(frame);
        return Promise.resolve({ chart: frame.chart, age: Date.now() - frame.sentAt });
      });

    const socket = connectSocket<Frame, FeedRequest>(server.replace('http', 'ws'), { WebSocket });
    socket.send({ perSecond: PER_SECOND });
    const drawn = await lastValueFrom(socket.messages$.pipe(drawing(draw), take(DRAWS), toArray()));
    socket.close();

    const ages = drawn.map(({ age }) => age).sort((a, b) => a - b);
    return {
      figures: `${DRAWS} draws; the median frame was ${ages[DRAWS / 2]} ms old once drawn`,
      holds: new Set(drawn.map(({ chart }) => chart)).size === CHARTS,
    };
  };

export const liveFeed: Scene = {
  title: `A socket feed that never rests: ${PER_SECOND} frames a second, for ${CHARTS} heavy charts`,
  promise: 'draws keep coming, and every chart gets its turn',
  plain: [
    'groupBy(chart), auditTime(16)',
    drawingWith(draw =>
      pipe(
        groupBy(frame => frame.chart),
        mergeMap(frames => frames.pipe(auditTime(16), mergeMap(draw))),
      ),
    ),
  ],
  sluice: [
    "latestOnly(draw, { mode: 'live', key: chart })",
    drawingWith(draw => latestOnly(draw, { mode: 'live', key: frame => frame.chart })),
  ],
};
