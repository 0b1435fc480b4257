import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { basename } from 'node:path';
import { HubConnectionBuilder, LogLevel } from '@microsoft/signalr';
import { transformSync } from 'esbuild';
import * as rxjs from 'rxjs';
import { webSocket } from 'rxjs/webSocket';
import { Server } from 'socket.io';
import { io } from 'socket.io-client';
import { WebSocket, WebSocketServer } from 'ws';
import * as sluice from '../../src/index.js';
import * as sockets from '../../src/websocket/index.js';
import { extractBlocks } from '../docs/blocks.js';
import { record, sleep, until, upTo } from '../helpers/record.js';
import { startHttp } from '../helpers/servers.js';
import { keepQuoting, startExchange, startHub } from './exchange.js';
import { useConnection } from './use-connection.js';

describe('the example in docs/guide/websocket.md', () => {
  const bench = useConnection();
  const files = new Map(extractBlocks('docs/guide/websocket.md').map(file => [basename(file, '.ts'), file]));
  const AsyncFunction = (async () => undefined).constructor;
  let printed, server;

  /** Runs a block with what it declares, on virtual time and a free loopback port. */
  const run = (heading, declared) => runCode(readFileSync(files.get(heading), 'utf8'), declared);
  const runCode = (source, declared) => {
    // Its own list, since an earlier example's server may still print as it stops.
    const lines = (printed = []);
    const scope = {
      ...rxjs,
      ...sluice,
      ...sockets,
      ...declared,
      connectSocket: bench.open,
      console: { log: value => lines.push(value), error: error => lines.push(error.name) },
      WebSocketServer: function (options) {
        server = new WebSocketServer({ ...options, host: '127.0.0.1', port: 0 });
        bench.cleanUp(() => (server.clients.forEach(socket => socket.terminate()), server.close()));
        return server;
      },
    };
    const { code } = transformSync(source, { loader: 'ts' });
    return new AsyncFunction('scope', `with (scope) { ${code.replace(/^import .*$/gm, '')} }`)(scope);
  };
  const runServer = async save => {
    await run('fromsocket', { save });
    await until(() => server.address());
    return `ws://127.0.0.1:${server.address().port}`;
  };
  const exchange = async () => {
    bench.server = await startExchange();
    bench.cleanUp(bench.server.stop);
    return bench.server;
  };

  /** A slow `draw`, and a check that it keeps finishing, and skipping, while the feed goes on. */
  const screen = () => {
    const drawn = [];
    const draw = async quote => void drawn.push(await sleep(20, quote));
    const keepsUpWith = async (...symbols) => {
      const start = drawn.length;
      const pricesOf = symbol => drawn.slice(start).flatMap(quote => (quote.symbol === symbol ? [quote.price] : []));
      const skipsIn = prices => prices.filter((price, index) => price > prices[index - 1] + 1).length;
      await until(() => symbols.every(symbol => skipsIn(pricesOf(symbol)) >= 5));
      expect(printed).toEqual([]);
    };
    return { draw, keepsUpWith };
  };
  const quoteToNewestSocket = () =>
    bench.cleanUp(keepQuoting(quote => bench.server.sockets.at(-1)?.send(JSON.stringify(quote))));

  it('is run here, whichever it is', () => {
    expect([...files.keys()]).toEqual([
      'keeping-up-with-a-feed',
      'socketio-and-signalr',
      'connectsocket',
      'logging-in',
      'sending',
      'fromsocket',
    ]);
  });

  it("of RxJS's webSocket keeps up with a feed that does not stop", async () => {
    const { draw, keepsUpWith } = screen();
    const url = await bench.serve();
    quoteToNewestSocket();
    const open = address => {
      const subject = webSocket({ url: address, WebSocketCtor: WebSocket });
      const end = new rxjs.Subject();
      bench.cleanUp(() => end.next(0));
      return subject.pipe(rxjs.takeUntil(end));
    };
    await run('keeping-up-with-a-feed', { url, draw, webSocket: open });
    await keepsUpWith('ACME', 'INIT');
  });

  it('of socket.io and SignalR keeps up with feeds that do not stop', async () => {
    const { draw, keepsUpWith } = screen();
    const [http, hub] = [await startHttp(), await startHub()];
    const socketIo = new Server(http.server);
    bench.cleanUp(() => Promise.all([socketIo.close(), hub.stop()]));
    bench.cleanUp(keepQuoting(q => (q.symbol === 'ACME' ? socketIo.emit('quote', q) : hub.invoke('quote', q))));
    await run('socketio-and-signalr', {
      draw,
      socketIoUrl: http.url,
      hubUrl: hub.url,
      io(url) {
        const socket = io(url);
        bench.cleanUp(() => socket.close());
        return socket;
      },
      HubConnectionBuilder: class extends HubConnectionBuilder {
        build() {
          this.configureLogging(LogLevel.Error);
          const connection = super.build();
          bench.cleanUp(() => connection.stop());
          return connection;
        }
      },
    });
    await keepsUpWith('ACME', 'INIT');
  });

  it('of connectSocket logs in and subscribes on each connection, and keeps up', async () => {
    const { draw, keepsUpWith } = screen();
    const { url, heard } = await exchange();
    quoteToNewestSocket();
    await run('connectsocket', { url, draw, getToken: async () => 'token' });
    await keepsUpWith('ACME');
    await bench.cut();
    await until(() => heard.length === 4);
    await keepsUpWith('ACME');
    expect(heard).toEqual(['token', 'ACME', 'token', 'ACME']);
  });

  it("of connectSocket has a like in the function's own comment, which keeps up too", async () => {
    const { draw, keepsUpWith } = screen();
    const url = await bench.serve();
    quoteToNewestSocket();
    const [, example] = /@example\n(.*?)\*\//s.exec(readFileSync('src/websocket/connect-socket.ts', 'utf8'));
    await runCode(example.replace(/^ \*/gm, '').replace(/wss:[^']*/, url), { draw, token: 'token' });
    await keepsUpWith('ACME');
  });

  it('of headers sends a fresh token with each handshake', async () => {
    const [tokens, seen] = [['first', 'second'], []];
    const url = await bench.serve(undefined, { verifyClient: ({ req }) => seen.push(req.headers.authorization) });
    await run('logging-in', { url, WebSocket, currentToken: () => tokens.shift() });
    await bench.reaches('open');
    await bench.cut();
    await bench.reaches('open');
    expect(seen).toEqual(['Bearer first', 'Bearer second']);
  });

  it('of sending uploads every row', async () => {
    const url = await bench.serve(socket =>
      socket.on('message', data => data.includes('end') && socket.send('"saved"')),
    );
    await run('sending', { url, rows: upTo(3000).map(String) });
    expect([bench.received[0].slice(0, -1).join(), bench.statuses.at(-1)]).toEqual([upTo(3000).join(), 'closed']);
  });

  it('of heartbeats keeps one connection to a server that wants a bare ping', async () => {
    const [, option] = /`(heartbeat: .*?)`/.exec(readFileSync('docs/guide/websocket.md', 'utf8'));
    await runCode(`connectSocket(url, { ${option} }).messages$.subscribe(console.log)`, await exchange());
    await bench.reaches('open');
    for (const round of upTo(3)) {
      bench.time.flush(30_000);
      await until(() => printed.length > round);
    }
    expect([printed, bench.closes]).toEqual([upTo(3).map(() => 'after the pong'), []]);
  });

  it('of a server lives through a message that is no JSON and one that is too large', async () => {
    const saved = [];
    const url = await runServer(async edit => saved.push(edit));
    for (const frames of [
      ['{oops', 'x'.repeat(2_000_000)],
      ['1', 'x'.repeat(2_000_000)],
    ]) {
      const socket = new WebSocket(url).on('open', () => frames.forEach(frame => socket.send(frame)));
      await once(
        socket.on('error', () => undefined),
        'close',
      ).catch(() => undefined);
    }
    await until(() => printed.length === 2);
    expect([printed, saved]).toEqual([['BadMessageError', 'SocketClosedError'], [1]]);
  });

  it('of a server saves all of a flood that takes it longer than the default heartbeat', async () => {
    const [COUNT, padding, saved] = [5000, 'x'.repeat(4000), []];
    let client, resume;
    const stalled = new Promise(resolve => (resume = resolve));
    const url = await runServer(async ([id]) => (await stalled, saved.push(id)));
    class Noting extends WebSocket {
      constructor(...args) {
        client = super(...args);
      }
    }
    const { send, messages$ } = bench.open(url, { WebSocket: Noting });
    record(messages$);
    await bench.reaches('open');
    upTo(COUNT).forEach(id => send([id, padding]));
    for (const _ of upTo(4)) {
      await once(client, 'pong');
      bench.time.flush(30_000);
    }
    resume();
    await until(() => saved.length === COUNT);
    expect([saved.join(), bench.closes]).toEqual([upTo(COUNT).join(), []]);
  });
});
