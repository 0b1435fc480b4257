import { once } from 'node:events';
import { firstValueFrom, lastValueFrom, Subject, take, tap, toArray } from 'rxjs';
import { WebSocket } from 'ws';
import { pull, serialQueue, Valve } from '../../src/index.js';
import { fromSocket } from '../../src/websocket/index.js';
import { never, record, sleep, until, upTo } from '../helpers/record.js';
import { startHttp } from '../helpers/servers.js';
import { echo, StandardSocket, useConnection } from './use-connection.js';

describe('a socket connection', () => {
  const bench = useConnection();
  const UNBROKEN = ['idle', 'connecting', 'open'];
  const any = () => true;

  describe('with a quiet peer', () => {
    for (const lastMessageAt of [1, 15_000, 29_999]) {
      it(`probes one interval after a last message at ${lastMessageAt}, and gives up one timeout later`, async () => {
        const pings = [];
        class Noting extends WebSocket {
          ping() {
            pings.push(bench.time.elapsed);
          }
        }
        const log = record((await bench.start({ WebSocket: Noting })).messages$);
        await bench.reaches('open');
        bench.time.flush(lastMessageAt);
        bench.server.sockets[0].send('1');
        await until(() => log.values.length === 1);
        while (bench.statuses.at(-1) === 'open') bench.time.fireNext();
        expect([pings, bench.time.elapsed]).toEqual([[lastMessageAt + 30_000], lastMessageAt + 40_025]);
      });
    }

    /** It can ping, and has no `on`. Bun's tells of pongs as events, and React Native's not at all. */
    const pingingSocket = (tellsOfPongs, seen) =>
      class {
        constructor(url) {
          const socket = (this.socket = new WebSocket(url).on('error', () => undefined));
          for (const name of ['send', 'close', 'removeEventListener']) this[name] = socket[name].bind(socket);
          socket.on('pong', () => seen.pongs++);
        }
        get readyState() {
          return this.socket.readyState;
        }
        addEventListener(type, listener) {
          if (type === 'pong' && tellsOfPongs) this.socket.on(type, listener);
          else this.socket.addEventListener(type, listener);
        }
        ping() {
          this.socket.ping();
        }
      };
    for (const tellsOfPongs of [true, false]) {
      it(`stays with a class that can ping, and ${tellsOfPongs ? 'has' : 'lacks'} pong events`, async () => {
        const seen = { pongs: 0 };
        record((await bench.start({ WebSocket: pingingSocket(tellsOfPongs, seen) })).messages$);
        for (const round of upTo(4)) {
          await until(() => seen.pongs > round);
          bench.time.flush(30_000);
        }
        expect(bench.statuses).toEqual(UNBROKEN);
        bench.time.flush(10_025);
        expect(bench.statuses.at(-1)).toBe(tellsOfPongs ? 'reconnecting' : 'open');
      });
    }
  });

  describe('whose timers are throttled', () => {
    it('sends an overdue ping when a message comes, and only one for each interval', async () => {
      const heartbeat = { frame: 'ping', interval: 10_000, always: true };
      const { messages$, send } = await bench.start({ WebSocket: StandardSocket, heartbeat });
      const log = record(messages$);
      await bench.reaches('open');
      for (const round of upTo(12)) {
        bench.time.block(5000);
        bench.server.sockets[0].send('1');
        await until(() => log.values.length > round);
      }
      bench.time.flush(0);
      send('end');
      await until(() => bench.received[0].includes('end'));
      expect([bench.received[0], bench.statuses]).toEqual([[...upTo(6).map(() => 'ping'), 'end'], UNBROKEN]);
    });

    /** As in a browser, what is sent counts as buffered until a later task. */
    class Buffering extends StandardSocket {
      static isStalled = false;
      static looks = 0;
      #buffered = 0;
      get bufferedAmount() {
        Buffering.looks++;
        return this.#buffered;
      }
      send(data) {
        super.send(data);
        this.#buffered += data.length;
        if (!Buffering.isStalled) setImmediate(() => (this.#buffered -= data.length));
      }
    }

    it('uploads through sendValve with no timer at all', async () => {
      Buffering.isStalled = false;
      const { send, sendValve } = await bench.start({ WebSocket: Buffering });
      record(pull(upTo(3000), sendValve).pipe(tap(send)));
      await bench.hasReceived(3000);
      expect(bench.received[0].join()).toBe(upTo(3000).join());
    });

    it('does not keep the processor busy for a peer that takes nothing', async () => {
      Buffering.isStalled = true;
      const { send, sendValve } = await bench.start({ WebSocket: Buffering });
      record(pull(upTo(3000), sendValve).pipe(tap(send)));
      await bench.hasReceived(100);
      await until(async () => Buffering.looks === (await sleep(50).then(() => Buffering.looks)));
      expect(sendValve.backlog).toBe(100);
    });
  });

  describe('that reads slowly', () => {
    const [COUNT, padding] = [3000, 'x'.repeat(1000)];
    const writeAllAndGo = socket => {
      upTo(COUNT).forEach(id => socket.send(JSON.stringify([id, padding])));
      socket.close(1000);
      socket._socket.destroySoon();
    };
    /** It stalls for several pongs' time, and must not be handed everything at once either. */
    const readSlowly = async messagesWith => {
      const valve = new Valve();
      let peak = 0;
      const handle = async ([id]) => {
        peak = Math.max(peak, valve.backlog);
        await (id === 0 ? sleep(700) : new Promise(setImmediate));
        return id;
      };
      const ids = await lastValueFrom(messagesWith(valve).pipe(serialQueue(handle, { valve }), toArray()));
      expect([ids.length, ids.join() === upTo(COUNT).join(), peak < COUNT / 4]).toEqual([COUNT, true, true]);
    };

    it('gets all that a server wrote before it closed TCP', async () => {
      const url = await bench.serve(writeAllAndGo);
      await readSlowly(valve => bench.open(url, { valve, reconnect: false, scheduler: undefined }).messages$);
    });

    it('gets all that a client wrote before it closed TCP', async () => {
      let reading;
      const client = new WebSocket(
        await bench.serve(socket => (reading = readSlowly(valve => fromSocket(socket, { valve })))),
      );
      await once(client, 'open');
      writeAllAndGo(client);
      await reading;
    });

    describe('on a server that cuts slow readers off', () => {
      const reconnecting = { reconnect: { delay: 1, maxDelay: 1 }, scheduler: undefined };
      const floodAndCut = async socket => {
        upTo(12_000).forEach(() => socket.send(JSON.stringify([-1, padding])));
        await once(socket, 'pong');
        socket._socket.resetAndDestroy();
      };

      it('takes in what one socket has read ahead, and not that much again with each reconnection', async () => {
        const valve = new Valve();
        const feed = bench.open(await bench.serve(floodAndCut), { valve, ...reconnecting });
        const closes = record(feed.closes$);
        record(feed.messages$.pipe(serialQueue(never, { valve })));
        await until(() => closes.values.length >= 4);
        expect(valve.backlog).toBeLessThan(12_000);
      });

      it('reads ahead again once it has caught up', async () => {
        const valve = new Valve();
        const [resumed, ids] = [new Subject(), []];
        const plays = [floodAndCut, socket => resumed.subscribe({ complete: () => burst(socket) })];
        const burst = async socket => {
          await until(() => valve.backlog === 0);
          await sleep(200); // for the last pong of the pause
          writeAllAndGo(socket);
        };
        const feed = bench.open(await bench.serve(socket => plays.shift()?.(socket)), { valve, ...reconnecting });
        const handle = ([id]) => (id < 0 ? resumed : sleep(id === 0 ? 700 : 0).then(() => ids.push(id)));
        const closes = record(feed.closes$);
        record(feed.messages$.pipe(serialQueue(handle, { valve })));
        await until(() => plays.length === 0 && bench.statuses.at(-1) === 'open');
        resumed.complete();
        await until(() => closes.values.length >= 2 && valve.backlog === 0);
        expect(ids.length).toBe(COUNT);
      });
    });

    // Beside the 8 MB that are read ahead, Linux may grow its own buffers to 36 MB.
    for (const [feed, count] of Object.entries({ 'a few messages': 200, 'more than it reads ahead': 60_000 })) {
      it(`still shows a server that it is alive, behind ${feed}`, async () => {
        const valve = new Valve();
        const url = await bench.serve(socket => upTo(count).forEach(() => socket.send(`"${padding}"`)));
        record(bench.open(url, { valve, scheduler: undefined }).messages$.pipe(serialQueue(never, { valve })));
        await bench.reaches('open');
        for (const _ of upTo(3)) await once(bench.server.sockets[0], 'pong');
        expect([valve.backlog < 250, bench.server.sockets[0].bufferedAmount > 0]).toEqual([true, count > 200]);
      });
    }
  });

  describe('whose onOpen listens to messages$', () => {
    const challenge = socket => (echo(socket), socket.on('message', data => data.includes('hi') && socket.send('0')));
    const styles = {
      'at once': feed => async setup => (setup.send('hi'), firstValueFrom(feed().messages$)),
      'after an await': feed => async setup => (await sleep(1), setup.send('hi'), firstValueFrom(feed().messages$)),
      'as an observable': feed => setup => (setup.send('hi'), feed().messages$.pipe(take(2))),
    };
    for (const [style, onOpenOf] of Object.entries(styles)) {
      it(`${style} keeps one socket for requests in turn, and still closes after its last subscriber`, async () => {
        const feed = await bench.start({ onOpen: onOpenOf(() => feed) }, challenge);
        for (const id of [1, 2, 3, 4, 5]) await firstValueFrom(feed.request({ send: id, match: n => n === id }));
        expect([bench.server.sockets.length, bench.statuses]).toEqual([1, UNBROKEN]);
        record(feed.messages$).unsubscribe();
        expect(bench.statuses.at(-1)).toBe('idle');
      });
    }

    it('closes when the last user leaves, though onOpen still waits', async () => {
      const onOpen = jasmine.createSpy().and.callFake(() => firstValueFrom(feed.messages$));
      const feed = await bench.start({ onOpen });
      const log = record(feed.messages$);
      await until(() => onOpen.calls.any());
      log.unsubscribe();
      expect([bench.statuses.at(-1), bench.time.pending]).toEqual(['idle', 0]);
    });

    it('stays for a user who came during the set-up, and closes when that one leaves too', async () => {
      const onOpen = jasmine.createSpy().and.callFake(never);
      const feed = await bench.start({ onOpen });
      const first = record(feed.messages$);
      await until(() => onOpen.calls.any());
      const second = record(feed.messages$);
      first.unsubscribe();
      expect(bench.statuses.at(-1)).toBe('connecting');
      second.unsubscribe();
      expect(bench.statuses.at(-1)).toBe('idle');
    });
  });

  describe('that comes online', () => {
    let listeners;
    const comeOnline = () => [...listeners].forEach(listener => listener());
    beforeEach(() => {
      listeners = new Set();
      globalThis.addEventListener = (_type, listener) => listeners.add(listener);
      globalThis.removeEventListener = (_type, listener) => listeners.delete(listener);
      bench.cleanUp(() => (delete globalThis.addEventListener, delete globalThis.removeEventListener));
    });

    for (const stage of ['url', 'handshake']) {
      it(`tries again at once if its ${stage} hangs, with no failure counted, and leaves an open socket alone`, async () => {
        const silent = await startHttp(() => undefined);
        bench.cleanUp(silent.stop);
        const urls = [stage === 'url' ? never() : `ws://127.0.0.1:${silent.port}`, await bench.serve()];
        const log = record(bench.open(() => urls.shift(), { reconnect: false }).messages$);
        comeOnline();
        await bench.reaches('open');
        comeOnline();
        bench.time.flush(20_000);
        expect([bench.statuses, bench.closes]).toEqual([UNBROKEN, []]);
        log.unsubscribe();
        expect([listeners.size, bench.time.pending]).toEqual([0, 0]);
      });
    }
  });

  describe('names a callback that is async by mistake:', () => {
    const promising = async () => true;
    const failureOf = source => lastValueFrom(source).catch(error => error);
    const naming = name => new TypeError(`connectSocket: the result of ${name} must not be a promise`);
    const greet = socket => socket.send('1');

    it('deserialize, which onBadMessage cannot hide', async () => {
      const options = { deserialize: promising, onBadMessage: () => undefined };
      const feed = await bench.start(options, greet);
      expect(await failureOf(feed.topic({ subscribe: 1, match: any }))).toEqual(naming('deserialize'));
      const error = await failureOf(fromSocket(new WebSocket(bench.server.url), options));
      expect(error.message).toBe('fromSocket: the result of deserialize must not be a promise');
    });

    it('serialize', async () => {
      const { send } = await bench.start({ serialize: promising });
      expect(() => send(1)).toThrow(naming('serialize'));
    });

    it('match', async () => {
      const { topic, request } = await bench.start({}, echo);
      expect(await failureOf(request({ send: 1, match: promising }))).toEqual(naming('request.match'));
      expect(await failureOf(topic({ subscribe: 1, match: promising }))).toEqual(naming('topic.match'));
    });

    it('heartbeat.reply', async () => {
      const { messages$ } = await bench.start({ heartbeat: { reply: promising } }, greet);
      expect(await failureOf(messages$)).toEqual(naming('heartbeat.reply'));
    });
  });
});
