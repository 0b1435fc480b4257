import { once } from 'node:events';
import { createServer } from 'node:http';
import { WebSocketServer } from 'ws';

/** Call inside `describe`. Whatever is given to the returned function is run after each spec, newest first. */
export function useCleanUp() {
  const steps = [];
  afterEach(async () => {
    for (const step of steps.splice(0).reverse()) await step();
  });
  return step => void steps.push(step);
}

export async function startHttp(handler, port = 0) {
  const server = createServer(handler).listen(port, '127.0.0.1');
  await once(server, 'listening');
  const stop = () => new Promise(resolve => server.close(resolve).closeAllConnections());
  return { server, stop, port: server.address().port, url: `http://127.0.0.1:${server.address().port}` };
}

export async function startWs(onConnection = (_socket, _number) => undefined, { port = 0, ...options } = {}) {
  const http = await startHttp(undefined, port);
  const sockets = [];
  const server = new WebSocketServer({ server: http.server, ...options });
  server.on('connection', socket => {
    socket.on('error', () => undefined);
    onConnection(socket, sockets.push(socket));
  });
  // A socket hands over what it had buffered before it closes, and that must not reach the next spec.
  const stop = async () => {
    const open = sockets.filter(socket => socket.readyState !== socket.CLOSED);
    const closings = open.map(socket => new Promise(resolve => socket.once('close', resolve).terminate()));
    await Promise.all([http.stop(), ...closings]);
  };
  return { sockets, stop, port: http.port, url: `ws://127.0.0.1:${http.port}` };
}
