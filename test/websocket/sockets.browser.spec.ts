import { firstValueFrom, lastValueFrom, take, toArray } from 'rxjs';
import { throttledFetch } from '../../src/http/index.js';
import { Pacer } from '../../src/http/pacing/pacer.js';
import { Limiter, serialQueue, Valve } from '../../src/index.js';
import { connectSocket, fromSocket } from '../../src/websocket/index.js';
import { record, sleep, until, upTo } from '../helpers/record.js';

describe('in a browser, against a real server:', () => {
  const address = (scheme, script) => `${scheme}://${__karma__.config.backend}/${script}/${Math.random()}`;
  const opened = [];
  afterEach(() => opened.splice(0).forEach(socket => socket.close()));
  const socketOf = script => opened[opened.push(new WebSocket(address('ws', script))) - 1];
  const connect = (script, options?) =>
    opened[opened.push(connectSocket(address('ws', script), { reconnect: { delay: 5 }, ...options })) - 1];
  const anyReply = (connection, send) => firstValueFrom(connection.request({ send, match: () => true }));

  it('binary frames arrive intact', async () => {
    const reply = await anyReply(connect('echo'), new Uint8Array([0, 255, 34]));
    expect([...new Uint8Array(reply)]).toEqual([0, 255, 34]);
  });

  it('a flood cannot be paused, so maxQueue bounds it, and each message is accounted for', async () => {
    let dropped = 0;
    const valve = new Valve({ highWaterMark: 5 });
    const queue = serialQueue(n => sleep(2, n), {
      valve,
      maxQueue: 10,
      overflow: 'drop-oldest',
      onDrop: () => dropped++,
    });
    const kept = await lastValueFrom(fromSocket(socketOf('flood'), { valve }).pipe(queue, toArray()));
    expect([kept.length + dropped, kept.at(-1), dropped > 0]).toEqual([5000, 4999, true]);
  });

  it('a malformed message goes to onBadMessage, or else is an error', async () => {
    const onBadMessage = jasmine.createSpy();
    const read = options => lastValueFrom(fromSocket(socketOf('malformed'), options).pipe(take(2), toArray()));
    expect([await read({ onBadMessage }), onBadMessage.calls.count()]).toEqual([[1, 2], 1]);
    expect((await read({}).catch(error => error)).name).toBe('BadMessageError');
  });

  it('a connection cut in mid-stream is an error for fromSocket', async () => {
    expect((await lastValueFrom(fromSocket(socketOf('killed'))).catch(error => error)).code).toBe(1006);
  });

  for (const script of ['killed', 'silent']) {
    it(`connectSocket reconnects after a peer that is ${script}`, async () => {
      const connection = connect(script, { heartbeat: { interval: 50, timeout: 300, message: 'ping' } });
      const statuses = record(connection.status$).values;
      record(connection.messages$);
      await until(() => statuses.lastIndexOf('open') > 2);
      expect(statuses.slice(0, 5)).toEqual(['idle', 'connecting', 'open', 'reconnecting', 'open']);
    });
  }

  it('a heartbeat needs a message, since a browser cannot ping', () => {
    expect(() => connect('echo', { heartbeat: true })).toThrowError(TypeError, /heartbeat.message must be given/);
  });

  it('throttledFetch waits as asked, or backs off where CORS hides the headers', async () => {
    const limiter = new Limiter();
    const pauses = spyOn(Pacer.prototype, 'pauseFor').and.callThrough();
    for (const path of ['exposed', 'hidden'])
      expect((await throttledFetch(limiter)(address('http', path))).status).toBe(200);
    const [exposed, hidden] = upTo(2).map(call => pauses.calls.argsFor(call)[1]);
    expect([exposed, hidden >= 100 && hidden <= 200]).toEqual([300, true]);
  });
});
