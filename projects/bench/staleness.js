import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { WebSocketServer } from 'ws';
import { alternate, start } from './processes.js';
import { spread, table } from './report.js';

const NAMES = ['latestOnly with checkpoint', 'a plain handler', 'switchMap', 'switchMap with a flag of its own'];

async function burst(socket) {
  for (let n = 1; n <= 20; n++) {
    await sleep(5);
    socket.send(JSON.stringify({ sentAt: Date.now(), isLast: n === 20 }));
  }
}

export async function staleness() {
  const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  server.on('connection', socket => socket.on('error', () => undefined).on('message', () => burst(socket)));
  await once(server, 'listening');
  const url = `ws://127.0.0.1:${server.address().port}`;
  const delays = await alternate(await Promise.all(NAMES.map(name => start('staleness-worker.js', [name, url]))), 5);
  server.close();
  const rows = NAMES.map((name, index) => [name, spread(delays[index])]);
  table('Staleness after 20 socket messages, 5 ms apart, of 48 ms of work each', ['contender', 'ms'], rows);
}
