import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { eventually } from '../eventually.js';

/** A site on loopback whose API answers only when a check says so. `servePage` has the other paths. */
export async function startSite(servePage) {
  const [names, untaken] = [[], []];
  const server = createServer((request, response) => {
    if (!request.url.startsWith('/api/')) return servePage(request, response);
    const name = `${request.method} ${request.url.slice('/api'.length)}`;
    names.push(name);
    untaken.push({ name, ...held(request, response) });
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');

  return {
    url: `http://127.0.0.1:${server.address().port}`,
    stop: () => new Promise(resolve => server.close(resolve).closeAllConnections()),
    api: {
      /** Of every request so far, as in `PUT /docs/1`. */
      names,
      /** Waits for a request of this name that no earlier call has taken. */
      async take(name) {
        const index = () => untaken.findIndex(each => each.name === name);
        await eventually(() => (index() < 0 ? names : name), name);
        return untaken.splice(index(), 1)[0];
      },
    },
  };
}

/** Its body is not read until it is asked for, so a large upload stops part of the way. */
function held(request, response) {
  let reading;
  const body = () => (reading ??= text(request));
  return {
    body,
    async answer(value = {}, status = 200) {
      await body();
      response.writeHead(status, { 'Content-Type': 'application/json' }).end(JSON.stringify(value));
    },
    async abandoned() {
      request.resume();
      await eventually(() => response.closed, true);
    },
  };
}
