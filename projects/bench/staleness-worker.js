// Draws each socket message as 16 charts of 3 ms, and answers with how stale the last one was when it was done.
import { once } from 'node:events';
import { setImmediate } from 'node:timers/promises';
import { concatMap, first, firstValueFrom, Observable, switchMap } from 'rxjs';
import { latestOnly } from 'rxjs-sluice';
import { fromSocket } from 'rxjs-sluice/websocket';
import { WebSocket } from 'ws';
import { serve } from './processes.js';
import { spin } from './time.js';

async function draw(message, pause) {
  for (let chart = 0; chart < 16; chart++) {
    spin(3);
    await pause?.();
  }
  return message;
}

const contenders = {
  'latestOnly with checkpoint': latestOnly((message, _, task) => draw(message, task.checkpoint)),
  'a plain handler': concatMap(message => draw(message)),
  switchMap: switchMap(message => draw(message, setImmediate)),
  'switchMap with a flag of its own': switchMap(
    message =>
      new Observable(subscriber => {
        const pause = () => setImmediate().then(() => subscriber.closed && Promise.reject(new Error('stale')));
        draw(message, pause).then(
          drawn => subscriber.next(drawn),
          () => undefined,
        );
      }),
  ),
};

const socket = new WebSocket(process.argv[3]);
await once(socket, 'open');
serve(async () => {
  socket.send('go');
  const last = await firstValueFrom(
    fromSocket(socket).pipe(
      contenders[process.argv[2]],
      first(({ isLast }) => isLast),
    ),
  );
  return Date.now() - last.sentAt;
});
