// Computes one panel's charts. Each panel has a worker and a socket of its own, so neither slows the other's thread.
import { auditTime, combineLatest, filter, fromEvent, groupBy, map, mergeMap, of } from 'rxjs';
import { latestOnly } from 'rxjs-sluice';
import { connectSocket } from 'rxjs-sluice/websocket';
import type { FeedRequest, Frame } from '../../../tour/api.js';
import { density } from '../../../tour/density.js';
import type { Drawn, Report } from './report.js';

const report = (message: Report): void => postMessage(message);

function draw(frame: Frame): Drawn {
  const heights = density(frame);
  return { chart: frame.chart, heights, sentAt: frame.sentAt, age: Date.now() - frame.sentAt };
}

const socket = connectSocket<Frame, FeedRequest>(location.origin.replace('http', 'ws'), {
  reconnect: { maxDelay: 2000 },
});

const live$ = socket.messages$.pipe(latestOnly(frame => of(draw(frame)), { mode: 'live', key: frame => frame.chart }));

const audited$ = socket.messages$.pipe(
  groupBy(frame => frame.chart),
  mergeMap(frames => frames.pipe(auditTime(16), map(draw))),
);

(self.name === 'live' ? live$ : audited$).subscribe(drawn => report({ drawn }));
socket.status$.pipe(filter(status => status === 'open')).subscribe(status => report({ status }));
socket.closes$.subscribe(() => report({ status: 'reconnecting' }));

// A new connection knows nothing of the old one, so each is asked for the feed.
const requests$ = fromEvent<MessageEvent<FeedRequest>>(self, 'message');
combineLatest([socket.status$, requests$]).subscribe(([status, { data }]) => status === 'open' && socket.send(data));
