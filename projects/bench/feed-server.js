// Sends each client a steady feed of quotes, with as many symbols as its URL's path says. It answers with its address.
import { once } from 'node:events';
import { WebSocketServer } from 'ws';
import { serve } from './processes.js';
import { wallClock } from './time.js';

const PER_MS = 2;
const now = wallClock();

const server = new WebSocketServer({ host: '127.0.0.1', port: 0 });
server.on('connection', (socket, request) => {
  const symbols = Number(request.url.slice(1));
  const start = now();
  let sent = 0;
  const timer = setInterval(() => {
    for (; sent < (now() - start) * PER_MS; sent++)
      socket.send(JSON.stringify({ symbol: sent % symbols, sentAt: now() }));
  }, 1);
  socket.on('error', () => undefined).on('close', () => clearInterval(timer));
});
await once(server, 'listening');
serve(() => `ws://127.0.0.1:${server.address().port}`);
