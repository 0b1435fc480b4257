import { WebSocketServer } from 'ws';
import { startHttp, startWs } from '../helpers/servers.js';

/** Calls `send` with an ever higher price for each of two symbols, until the returned function is called. */
export function keepQuoting(send) {
  let price = 100;
  const quote = () => (price++, ['ACME', 'INIT'].forEach(symbol => send({ type: 'quote', symbol, price })));
  const timer = setInterval(quote, 1);
  return () => clearInterval(timer);
}

/** As much of a SignalR hub as its client needs: the negotiation, the handshake and JSON invocations. */
export async function startHub() {
  const END = '\x1e';
  const greeted = [];
  const availableTransports = [{ transport: 'WebSockets', transferFormats: ['Text'] }];
  const http = await startHttp((_request, response) =>
    response.end(JSON.stringify({ connectionId: 'id', availableTransports })),
  );
  new WebSocketServer({ server: http.server }).on('connection', socket =>
    socket.once('message', () => (socket.send(`{}${END}`), greeted.push(socket))),
  );
  const stop = () => (greeted.forEach(socket => socket.terminate()), http.stop());
  const invoke = (target, ...args) =>
    greeted.forEach(socket => socket.send(JSON.stringify({ type: 1, target, arguments: args }) + END));
  return { url: http.url, stop, invoke };
}

/** The price server of the manual. It gives three quotes for each subscription, and notes tokens and symbols. */
export async function startExchange() {
  const heard = [];
  const server = await startWs((socket, number) => {
    const send = message => socket.send(JSON.stringify(message));
    let isLoggedIn = false;
    socket.on('message', data => {
      if (String(data) === 'ping') return (heard.push('ping'), socket.send('pong'), send('after the pong'));
      const { type, token, symbol } = JSON.parse(data);
      heard.push(token ?? symbol);
      if (type === 'login') isLoggedIn = token !== 'expired';
      if (!isLoggedIn) socket.close(4401);
      else if (type === 'login') send({ type: 'welcome' });
      else if (type === 'subscribe') for (const n of [0, 1, 2]) send({ type: 'quote', symbol, price: 10 * number + n });
    });
  });
  return { ...server, heard };
}
