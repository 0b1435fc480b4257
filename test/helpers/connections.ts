// A server's `stop()` closes only its own side. The client hears of it in the next spec, and `fetch` keeps its connection
// for as long as a server lives. If that spec has faked the clock, `fetch` cannot clear the connection's timer, which
// later throws "Cannot destructure property 'socket' of 'parser.deref(...)'" into whatever spec is running.
import { subscribe } from 'node:diagnostics_channel';
import { setImmediate as nextTurn } from 'node:timers/promises';

/** Call outside any `describe`. After each spec, closes the connections that it opened, and waits until they have gone. */
export function closeConnectionsAfterEach() {
  const [opened, pooled, sharedPorts] = [new Set(), new Set(), new Set()];
  let isInSpec = false;
  const keep = (set, socket) => set.add(socket.once('close', () => set.delete(socket)));
  const attempt = socket => new Promise(resolve => socket.once('connect', resolve).once('close', resolve));

  subscribe('undici:client:connected', ({ socket }) => keep(pooled, socket));
  subscribe('net.client.socket', ({ socket }) => {
    if (isInSpec) keep(opened, socket);
    else socket.once('connect', () => sharedPorts.add(socket.remotePort));
  });

  // A client from `beforeAll`, such as Redis's, may reconnect during a spec. Its `afterAll` closes it.
  const isShared = socket => socket.writable && sharedPorts.has(socket.remotePort);

  async function close(sockets) {
    if (sockets.length === 0) return;
    for (const socket of sockets) socket.destroy();
    // Node emits 'close' between these two turns. Some Redis clients would remove a listener for it.
    await nextTurn();
    await nextTurn();
  }

  async function finishConnecting() {
    const connecting = [...opened].filter(socket => socket.connecting);
    if (connecting.length === 0) return;
    await Promise.all(connecting.map(attempt));
    await nextTurn();
  }

  beforeEach(() => void (isInSpec = true));
  afterEach(async () => {
    await finishConnecting();
    await close([...opened].filter(socket => !isShared(socket)));
    // `fetch` opens a new connection when it loses one with a request on it.
    while ((await finishConnecting(), pooled.size > 0)) await close([...pooled]);
    opened.clear();
    isInSpec = false;
  });
}
