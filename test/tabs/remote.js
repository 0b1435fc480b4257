// Works the tabs of Firefox or WebKit, which Playwright cannot do for an installed browser. Each page takes its commands
// over a WebSocket. The methods are the few of Playwright's that the specs use.
import { once } from 'node:events';
import { WebSocketServer } from 'ws';
import { browserDeadline } from '../../scripts/deadlines.js';
import { startEngine } from '../../scripts/engines.js';

/** They are opened as the browser starts, which gives each a process of its own. */
const TABS = 3;

/** Runs in each page and worker. The socket keeps a page out of the back/forward cache until a turn after it closes. */
function obey(address) {
  const connect = () => {
    const socket = new WebSocket(`${address}/${globalThis.location.hash.slice(1) || globalThis.name}`);
    socket.onmessage = async ({ data }) => {
      const { id, code, leaves } = JSON.parse(data);
      if (leaves) {
        // Not a timer, which a tab in the background may put off for long.
        const { port1, port2 } = new MessageChannel();
        port1.onmessage = () => (port1.close(), (0, eval)(code));
        socket.onclose = () => port2.postMessage(0);
        return socket.close();
      }
      try {
        socket.send(JSON.stringify({ id, value: await (0, eval)(code) }));
      } catch (error) {
        socket.send(JSON.stringify({ id, error: String(error) }));
      }
    };
  };
  if (globalThis.document) globalThis.addEventListener('pageshow', connect);
  else connect();
}

export async function launchRemote(engine) {
  const hub = new WebSocketServer({ host: '127.0.0.1', port: 0 });
  await once(hub, 'listening');
  hub.on('connection', (socket, { url }) =>
    hub.emit(
      url,
      socket.on('error', () => undefined),
    ),
  );
  const agent = `(${obey})('ws://127.0.0.1:${hub.address().port}');`;
  let count = 0;

  async function socketOf(name) {
    const [socket] = await once(hub, `/${name}`, { signal: AbortSignal.timeout(browserDeadline()) });
    return socket.setMaxListeners(0);
  }

  async function pageOf(name) {
    let socket = await socketOf(name);
    const run = code =>
      new Promise((resolve, reject) => {
        const id = count++;
        socket.on('message', data => {
          const reply = JSON.parse(data);
          if (reply.id === id) return reply.error ? reject(new Error(reply.error)) : resolve(reply.value);
        });
        socket.send(JSON.stringify({ id, code }));
      });
    const leave = code => socket.send(JSON.stringify({ code, leaves: true }));
    const navigate = async code => void ([socket] = await Promise.all([socketOf(name), leave(code)]));
    return {
      evaluate: (action, argument) => run(`(${action})(${JSON.stringify(argument)})`),
      addScriptTag: ({ content }) => run(`${content.replace(/^"use strict";/, '')};0`),
      // A script may close only a tab that has no history.
      goto: url => navigate(`location[location.protocol === 'data:' ? 'replace' : 'assign']('${url}#${name}')`),
      goBack: () => navigate('history.back()'),
      reload: () => navigate('location.reload()'),
      close: () => Promise.all([once(socket, 'close'), leave('close()')]),
      async openWorker(url) {
        const worker = count++;
        return (
          await Promise.all([pageOf(worker), run(`globalThis.worker = new Worker('${url}', { name: '${worker}' }); 0`)])
        )[0];
      },
    };
  }

  return {
    /** Each page's script must end with this. */
    agent,
    async newContext() {
      const names = Array.from({ length: TABS }, () => count++);
      const blank = `data:text/html;base64,${btoa(`<script>${agent}</script>`)}`;
      const opening = Promise.all(names.map(pageOf));
      opening.catch(() => undefined);
      const { stop } = await startEngine(
        engine,
        names.map(name => `${blank}#${name}`),
      );
      const unused = await opening.catch(error => stop().then(() => Promise.reject(error)));
      return {
        newPage: async () => unused.shift() ?? Promise.reject(new Error(`There are only ${TABS} tabs`)),
        close: stop,
      };
    },
    close: () => hub.close(),
  };
}
