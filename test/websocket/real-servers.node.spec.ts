import { fileURLToPath } from 'node:url';
import { build } from 'esbuild';
import { WebSocket } from 'ws';
import { launchBrowser } from '../../scripts/browser.js';
import { connectSocket, fromSocket } from '../../src/websocket/index.js';
import { forkScript } from '../helpers/child.js';
import { record, sleep, until, upTo } from '../helpers/record.js';
import { startHttp, startWs, useCleanUp } from '../helpers/servers.js';
import { upload, watchCounts } from './clients.js';

// scripts/check-node-sockets.js runs this on the versions of Node that have a socket of their own.
const NODE_SOCKETS = { ws: WebSocket, ...(globalThis.WebSocket && { "Node's own socket": globalThis.WebSocket }) };

describe('against real servers,', () => {
  const cleanUp = useCleanUp();
  const startGraphql = async (port = 0) => {
    const server = await forkScript(new URL('./graphql-server.js', import.meta.url), [port]);
    cleanUp(server.kill);
    return server;
  };
  const serve = async (script?, options?) => {
    const server = await startWs(script, options);
    cleanUp(server.stop);
    return server;
  };

  /** `watch(port, token)` starts a client, and gives a function that reads what it has seen. */
  function itSpeaksGraphql(watch) {
    it('logs in to graphql-ws, keeps two subscriptions when it is killed and restarted, and stops when refused', async () => {
      const first = await startGraphql();
      const look = await watch(first.greeting, 'secret');
      const haveBegun = times => async () =>
        Object.entries((await look()).counts).every(
          ([step, counts]) => counts.filter(n => n === 3 * step).length === times,
        );
      await until(haveBegun(1));
      await first.kill();
      await until(async () => (await look()).closes.length >= 2);
      await startGraphql(first.greeting);
      await until(haveBegun(2));

      const { counts, closes, error } = await look();
      for (const [step, values] of Object.entries(counts)) {
        const cut = values.lastIndexOf(Number(step));
        expect(values).toEqual([...upTo(cut), ...upTo(values.length - cut)].map(n => (n + 1) * step));
      }
      expect([error, closes]).toEqual([undefined, closes.map(() => [1006, true])]);

      const lookAtStranger = await watch(first.greeting, 'wrong');
      await until(async () => (await lookAtStranger()).error);
      expect(await lookAtStranger()).toEqual({ counts: { 1: [], 100: [] }, closes: [[4403, false]], error: 4403 });
    });
  }

  /** `begin(url, count)` starts an upload, and gives a function that reads what it has seen. */
  function itUploadsAtThePeersPace(begin) {
    it('holds an upload back while the peer does not read', async () => {
      const [COUNT, ids] = [300, []];
      const { url, sockets } = await serve(socket =>
        socket.on('message', data => ids.push(JSON.parse(data)[0])).pause(),
      );
      const look = await begin(url, COUNT);
      const sent = async () => (await look()).sent;
      await until(async () => (await sent()) > 10 && (await sent()) === (await sleep(150).then(sent)));
      expect(await sent()).toBeLessThan(COUNT / 2);
      sockets[0].resume();
      await until(() => ids.length === COUNT);
      expect(ids).toEqual(upTo(COUNT));
    });
  }

  for (const [name, Socket] of Object.entries(NODE_SOCKETS)) {
    describe(name, () => {
      const keep = ({ seen, close }) => (cleanUp(close), () => seen);
      itSpeaksGraphql((port, token) => keep(watchCounts(port, token, { WebSocket: Socket })));
      itUploadsAtThePeersPace((url, count) => keep(upload(url, count, { WebSocket: Socket })));

      it('tells at once of a handshake that is refused, and of a port that is closed', async () => {
        const [refusing, gone] = [await serve(undefined, { verifyClient: () => false }), await serve()];
        await gone.stop();
        const logs = [refusing, gone].flatMap(({ url }) => [
          record(fromSocket(new Socket(url))),
          record(connectSocket(url, { WebSocket: Socket, reconnect: false, connectTimeout: 60_000 }).messages$),
        ]);
        await until(() => logs.every(log => log.error));
        expect(logs.map(log => log.error.code)).toEqual([1006, 1006, 1006, 1006]);
      });

      it('fails on bytes that are no frame', async () => {
        const { url } = await serve(socket => socket._socket.write(Buffer.from([0xff, 0xff, 0xff, 0xff])));
        const log = record(fromSocket(new Socket(url)));
        await until(() => log.error);
        expect(log.error.name).toBe('SocketClosedError');
      });
    });
  }

  describe('Chromium', () => {
    let browser, script, page;
    beforeAll(async () => {
      const entryPoints = [fileURLToPath(new URL('./clients.js', import.meta.url))];
      script = (await build({ entryPoints, bundle: true, globalName: 'clients', write: false })).outputFiles[0].text;
      browser = await launchBrowser();
    }, 240_000);
    afterAll(() => browser?.close());
    beforeEach(async () => {
      const site = await startHttp((_request, response) => response.setHeader('Content-Type', 'text/html').end('<p>'));
      page = await browser.newPage();
      cleanUp(site.stop);
      cleanUp(() => page.close());
      await page.goto(site.url);
      await page.addScriptTag({ content: script });
    });
    const start = async (name, ...args) => {
      const client = await page.evaluateHandle(([name, args]) => globalThis.clients[name](...args), [name, args]);
      return () => client.evaluate(({ seen }) => seen);
    };

    itSpeaksGraphql((port, token) => start('watchCounts', port, token));
    itUploadsAtThePeersPace((url, count) => start('upload', url, count));

    it('cuts a backoff short when it comes online', async () => {
      const { port, sockets } = await serve(socket => socket.close(1012), { handleProtocols: ([first]) => first });
      const look = await start('watchCounts', port, 'secret', { reconnect: { delay: 1e6, maxDelay: 1e6 } });
      await until(async () => (await look()).closes.length === 1);
      await page.context().setOffline(true);
      await page.waitForFunction(() => !navigator.onLine);
      await page.context().setOffline(false);
      await until(() => sockets.length > 1);
      expect(sockets.length).toBe(2);
    });

    it('tries again at once when it comes online during a handshake that hangs', async () => {
      let tries = 0;
      const verifyClient = ({ req }, accept) => (tries++ === 0 ? cleanUp(() => req.socket.destroy()) : accept(true));
      const { port, sockets } = await serve(undefined, { verifyClient, handleProtocols: ([first]) => first });
      const look = await start('watchCounts', port, 'secret');
      await until(() => tries === 1);
      await page.evaluate(() => dispatchEvent(new Event('online')));
      await until(() => sockets.length === 1);
      expect((await look()).closes).toEqual([]);
    });

    it('uploads without waiting for throttled timers', async () => {
      const [COUNT, rows] = [10_000, []];
      const { url } = await serve(socket => socket.on('message', data => rows.push(Number(data))));
      await start('uploadWhileHidden', url, COUNT);
      await until(() => rows.length === COUNT);
      expect(rows.join()).toBe(upTo(COUNT).join());
    });

    it('with zone.js, calls each subscriber in its zone, and keeps no timer there', async () => {
      await page.addScriptTag({ path: 'node_modules/zone.js/bundles/zone.umd.js' });
      const { url } = await serve(socket => socket.send('1'));
      const look = await start('listenInZones', url);
      await until(async () => (await look()).zones.length === 2);
      expect(await look()).toEqual({ zones: ['first', 'second'], timers: 0 });
    });
  });
});
