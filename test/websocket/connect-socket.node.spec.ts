import { firstValueFrom, NEVER, of } from 'rxjs';
import { WebSocket } from 'ws';
import { QueueOverflowError, serialQueue, Valve } from '../../src/index.js';
import { connectSocket, SocketClosedError } from '../../src/websocket/index.js';
import { forkScript } from '../helpers/child.js';
import { dropLog, record, sleep, throwing, until, upTo } from '../helpers/record.js';
import { startHttp, startWs, useCleanUp } from '../helpers/servers.js';
import { VirtualTime } from '../helpers/virtual-time.js';

// The sockets are real. Time is virtual wherever a test is about the client's timers.
describe('connectSocket', () => {
  const cleanUp = useCleanUp();
  let time, server, received, statuses;
  beforeEach(() => {
    time = new VirtualTime();
    received = [];
  });

  const open = (url, options = {}) => {
    const connection = connectSocket(url, { WebSocket, scheduler: time, ...options });
    statuses = record(connection.status$).values;
    cleanUp(connection.close);
    return connection;
  };
  const start = async (options?, script?, serverOptions?) => {
    server = await startWs((socket, number) => {
      socket.on('message', (data, isBinary) => received.push(isBinary ? [...data] : JSON.parse(data)));
      script?.(socket, number);
    }, serverOptions);
    cleanUp(server.stop);
    return open(server.url, options);
  };
  const reaches = status => until(() => statuses.at(-1) === status);
  const echo = socket => socket.on('message', data => socket.send(String(data)));
  const ask = (connection, id) =>
    connection.request({ send: { id }, cancel: { cancel: id }, match: reply => reply.id === id });

  describe('sharing', () => {
    it('connects on first use, with its protocols, and shares one connection', async () => {
      const connection = await start({ protocols: 'v2' }, echo);
      await sleep(20);
      expect(server.sockets.length).toBe(0);
      const logs = upTo(2).map(() => record(connection.messages$));
      connection.send('hello');
      await until(() => logs.every(log => log.values[0] === 'hello'));
      expect([server.sockets.map(socket => socket.protocol), statuses]).toEqual([
        ['v2'],
        ['idle', 'connecting', 'open'],
      ]);
    });

    it('hangs up when the last subscriber leaves, but only after sending what it holds', async () => {
      const connection = await start();
      const log = record(connection.messages$);
      connection.send('last words');
      log.unsubscribe();
      await until(() => server.sockets[0]?.readyState === WebSocket.CLOSED);
      expect([received, statuses.at(-1), time.pending]).toEqual([['last words'], 'idle', 0]);
    });

    it("is not harmed by the old socket's close arriving after a resubscribe", async () => {
      const connection = await start({}, (socket, number) => (number === 1 ? socket.pause() : echo(socket)));
      const first = record(connection.messages$);
      await reaches('open');
      first.unsubscribe();
      const second = record(connection.messages$);
      await reaches('open');
      server.sockets[0].resume();
      await until(() => server.sockets[0].readyState === WebSocket.CLOSED);
      await firstValueFrom(ask(connection, 1));
      expect([second.values, server.sockets.length, statuses.includes('reconnecting')]).toEqual([
        [{ id: 1 }],
        2,
        false,
      ]);
    });

    it('ends for good on close(), even in mid-handshake, and reports what it never sent', async () => {
      const onDrop = dropLog();
      const connection = await start({ onDrop });
      const [log, request] = [record(connection.messages$), record(ask(connection, 1))];
      connection.send('unsent');
      connection.close();
      await sleep(20);
      expect([log.completed, request.error.name, onDrop.log]).toEqual([
        true,
        'SocketClosedError',
        [['unsent', 'cancelled']],
      ]);
      expect([statuses.at(-1), time.pending, record(connection.messages$).completed]).toEqual(['closed', 0, true]);
      expect(() => connection.send('late')).toThrowError(SocketClosedError, /close\(\) was called/);
    });
  });

  describe('reconnecting', () => {
    const waitBeforeNextTry = async () => {
      await reaches('reconnecting');
      const [before, tries] = [time.elapsed, statuses.length];
      time.fireNext();
      await until(() => statuses.length > tries);
      return time.elapsed - before;
    };

    it('backs off ever longer while the server drops it at once, and starts over only after a stable connection', async () => {
      spyOn(Math, 'random').and.returnValue(0);
      const script = (socket, number) => (number === 1 ? socket.close(1001) : number < 5 && socket.terminate());
      record((await start({ reconnect: { delay: 100, maxDelay: 500, stableAfter: 1000 } }, script)).messages$);
      const waits = [];
      for (const _ of upTo(4)) waits.push(await waitBeforeNextTry());
      time.flush(1000);
      server.sockets[4].terminate();
      expect([...waits, await waitBeforeNextTry()]).toEqual([100, 200, 400, 500, 100]);
    });

    it('goes on after a server is killed in mid-stream and comes back', async () => {
      const fixture = new URL('../fixtures/flooding-server.ts', import.meta.url);
      const first = await forkScript(fixture, [0]);
      cleanUp(first.kill);
      const log = record(
        open(`ws://127.0.0.1:${first.greeting}`, { scheduler: undefined, reconnect: { delay: 20, maxDelay: 50 } })
          .messages$,
      );
      await until(() => log.values.length > 5);
      await first.kill();
      cleanUp((await forkScript(fixture, [first.greeting])).kill);
      await until(() => log.values.lastIndexOf(0) > 0);
      expect([log.error, statuses]).toEqual([undefined, ['idle', 'connecting', 'open', 'reconnecting', 'open']]);
    });

    it('holds what is sent offline, in order and up to its cap', async () => {
      const connection = await start({ maxQueue: 3 }, (socket, number) => number === 1 && socket.terminate());
      record(connection.messages$);
      await reaches('reconnecting');
      for (const message of [1, new Uint8Array([2, 255]), 3]) connection.send(message);
      expect(() => connection.send(4)).toThrowError(QueueOverflowError, /maxQueue is 3/);
      connection.status$.subscribe(status => status === 'open' && connection.send('on open'));
      time.fireNext();
      await until(() => received.length === 4);
      expect(received).toEqual([1, [2, 255], 3, 'on open']);
    });

    for (const [code, ending] of [
      [1000, 'completed'],
      [1011, 'error'],
    ]) {
      it(`ends as the socket does with reconnect: false (${code})`, async () => {
        const log = record((await start({ reconnect: false }, socket => socket.close(code))).messages$);
        await reaches('closed');
        expect(log[ending]).toBeTruthy();
      });
    }

    it('gives up after its count of tries, a handshake that hangs being one', async () => {
      const silent = await startHttp(() => undefined);
      cleanUp(silent.stop);
      const log = record(
        open(`ws://127.0.0.1:${silent.port}`, { reconnect: { count: 1 }, connectTimeout: 50 }).messages$,
      );
      time.flush();
      expect(log.error.message).toBe('The socket closed with code 1006: the handshake timed out');
      expect(statuses).toEqual(['idle', 'connecting', 'reconnecting', 'closed']);
    });

    it('does not retry a bad URL', () => {
      expect([record(open('nonsense').messages$).error.name, time.pending]).toEqual(['SyntaxError', 0]);
    });
  });

  describe('heartbeat', () => {
    const heartbeat = { interval: 1000, timeout: 500 };

    it('finds a peer that has gone silent, and fails its requests', async () => {
      const request = record(ask(await start({ heartbeat }, socket => socket.pause()), 1));
      await reaches('open');
      time.flush(1500);
      expect(statuses.at(-1)).toBe('open');
      time.flush(25);
      expect([statuses.at(-1), request.error.reason]).toEqual([
        'reconnecting',
        'the peer did not answer the heartbeat',
      ]);
    });

    for (const [probe, message] of [
      ['pings', undefined],
      ['messages', 'ping'],
    ]) {
      it(`is not fooled by timers that fire once a minute (${probe})`, async () => {
        let answers = 0;
        class Counting extends WebSocket {
          constructor(...args) {
            super(...args);
            this.on(message ? 'message' : 'pong', () => answers++);
          }
        }
        const options = { WebSocket: Counting, heartbeat: { ...heartbeat, message }, reconnect: { stableAfter: 0 } };
        record((await start(options, echo, { autoPong: !message })).messages$);
        await reaches('open');
        time.flush(0);
        for (const round of upTo(3)) {
          time.block(60_000);
          time.fireNext();
          await until(() => answers > round);
          time.block(60_000);
          time.fireNext();
        }
        expect(statuses).toEqual(['idle', 'connecting', 'open']);
      });
    }

    it('is not fooled by its own pause', async () => {
      const valve = new Valve({ highWaterMark: 1 });
      record((await start({ heartbeat, valve })).messages$);
      await reaches('open');
      time.flush(1000);
      const stuck = record(of(1).pipe(serialQueue(() => NEVER, { valve })));
      time.flush(60_000);
      stuck.unsubscribe();
      time.flush(1000);
      expect(statuses.at(-1)).toBe('open');
    });
  });

  describe('request', () => {
    it('gives each request its own reply, over one connection, and cancels none of them', async () => {
      const connection = await start({}, echo);
      const replies = await Promise.all([1, 2].map(id => firstValueFrom(ask(connection, id))));
      await firstValueFrom(ask(connection, 3));
      expect([replies, received, server.sockets.length]).toEqual([
        [{ id: 1 }, { id: 2 }],
        [{ id: 1 }, { id: 2 }, { id: 3 }],
        1,
      ]);
    });

    it('sends cancel when it is left in flight, and nothing at all when it is left unsent', async () => {
      const connection = await start();
      record(ask(connection, 1)).unsubscribe();
      await reaches('open');
      record(ask(connection, 2)).unsubscribe();
      await until(() => received.length === 2);
      expect(received).toEqual([{ id: 2 }, { cancel: 2 }]);
    });

    it('fails when the connection drops in flight, and is not sent again, while one made offline waits', async () => {
      const connection = await start({}, (socket, number) =>
        number === 1 ? socket.on('message', () => socket.terminate()) : echo(socket),
      );
      await expectAsync(firstValueFrom(ask(connection, 1))).toBeRejectedWithError(SocketClosedError, /1006/);
      const later = firstValueFrom(ask(connection, 2));
      time.fireNext();
      await later;
      expect(received).toEqual([{ id: 1 }, { id: 2 }]);
    });

    it('fails alone when its match throws', async () => {
      const connection = await start({}, echo);
      const bad = record(connection.request({ send: 1, match: throwing('bad match') }));
      await firstValueFrom(ask(connection, 2));
      expect(bad.error).toBe('bad match');
    });
  });

  it('errors its listeners on a bad message, and works again for the next', async () => {
    const connection = await start({}, (socket, number) => (number === 1 ? socket.send('{oops') : echo(socket)));
    const log = record(connection.messages$);
    await until(() => log.error);
    expect(log.error.name).toBe('BadMessageError');
    expect(await firstValueFrom(ask(connection, 1))).toEqual({ id: 1 });
  });

  it('uses its own serialize and deserialize', async () => {
    const connection = await start({ serialize: n => `${n}0`, deserialize: data => `got ${data}` }, echo);
    expect(await firstValueFrom(connection.request({ send: 4, match: () => true }))).toBe('got 40');
  });

  it('names a bad argument', () => {
    const url = 'ws://127.0.0.1';
    expect(() => connectSocket(url, { WebSocket: 1 })).toThrowError(TypeError, /WebSocket must be a socket class/);
    expect(() => connectSocket(5, { WebSocket })).toThrowError(TypeError, /url must be a string or a URL, got 5/);
    expect(() => connectSocket(url, { WebSocket, reconnect: { delay: 0 } })).toThrowError(
      RangeError,
      /reconnect.delay/,
    );
    expect(() => connectSocket(url, { WebSocket }).send(undefined)).toThrowError(TypeError, /must have a JSON form/);
  });
});
