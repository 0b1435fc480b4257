import { getEventListeners } from 'node:events';
import { Readable } from 'node:stream';
import { firstValueFrom, lastValueFrom, map, of, range, Subject, toArray } from 'rxjs';
import { WebSocket } from 'ws';
import { concurrentMap, latestOnly, Limiter, pull, rateLimit, serialQueue, Valve } from '../../src/index.js';
import { fromSocket } from '../../src/websocket/index.js';
import { busiestWindow, never, record, sleep, spin, until, upTo } from '../helpers/record.js';
import { startHttp, startWs, useCleanUp } from '../helpers/servers.js';

describe('in real time, on real sockets:', () => {
  const cleanUp = useCleanUp();

  it('the server sees a superseded fetch close, and no error surfaces', async () => {
    const [arrived, closed] = [[], []];
    const { url, stop } = await startHttp((request, response) => {
      arrived.push(request.url);
      response.on('close', () => closed.push(request.url));
      if (request.url === '/new') response.end('fresh');
    });
    cleanUp(stop);
    const paths = new Subject();
    const get = async (path, _, { signal }) => (await fetch(url + path, { signal })).text();
    const log = record(paths.pipe(latestOnly(get)));
    paths.next('/old');
    await until(() => arrived.length === 1);
    paths.next('/new');
    await until(() => closed.includes('/old') && log.values.length === 1);
    expect([log.values, log.error]).toEqual([['fresh'], undefined]);
  });

  it("a Response's body can be read after its task has succeeded", async () => {
    let answer;
    const { url, stop } = await startHttp((_request, response) => (answer = response).write('first, '));
    cleanUp(stop);
    const response = await firstValueFrom(of(url).pipe(concurrentMap((to, _, { signal }) => fetch(to, { signal }))));
    answer.end('then last');
    expect(await response.text()).toBe('first, then last');
  });

  it('a burst of 20 CPU-heavy messages costs about one of them', async () => {
    const { url, stop, sockets } = await startWs();
    cleanUp(stop);
    let charts = 0;
    const draw = async (frame, _, task) => {
      for (const _chart of upTo(16)) {
        // Each message is sent while the one before is being drawn.
        if (charts++ < 19) sockets[0].send(String(charts));
        spin(3);
        await task.checkpoint();
      }
      return frame;
    };
    const log = record(fromSocket(new WebSocket(url)).pipe(latestOnly(draw)));
    await until(() => sockets.length === 1);
    sockets[0].send('0');
    await until(() => log.values.includes(19));
    log.unsubscribe();
    expect(charts).toBeLessThan(5 * 16);
  });

  it('rateLimit holds through a blocked event loop', async () => {
    setTimeout(() => spin(250), 30);
    const times = await lastValueFrom(
      range(60).pipe(
        rateLimit(10, 100),
        map(() => Date.now()),
        toArray(),
      ),
    );
    expect([times.length, busiestWindow(times, 100)]).toEqual([60, 10]);
  });

  it('one signal passed to 10,000 calls keeps no listener, and raises no warning', async () => {
    const [limiter, { signal }, warn] = [new Limiter({ concurrency: 50 }), new AbortController(), jasmine.createSpy()];
    process.on('warning', warn);
    cleanUp(() => process.off('warning', warn));
    await Promise.all(upTo(10_000).map(n => limiter.run(async () => n, { signal })));
    await sleep(0);
    expect([getEventListeners(signal, 'abort'), warn.calls.count()]).toEqual([[], 0]);
  });

  it('pull destroys a Node stream on unsubscribe, even a silent one', async () => {
    const stream = new Readable({ read: () => undefined });
    record(pull(stream, new Valve())).unsubscribe();
    expect(stream.destroyed).toBeTrue();
  });

  it("pull passes on a Node stream's error that comes while the valve is closed", async () => {
    const [stream, valve] = [new Readable({ read: () => undefined }), new Valve({ highWaterMark: 1 })];
    const stuck = record(of(1).pipe(serialQueue(never, { valve })));
    const log = record(pull(stream, valve));
    stream.destroy(new Error('disk'));
    await sleep(0);
    stuck.unsubscribe();
    await until(() => log.error);
    expect(log.error.message).toBe('disk');
  });
});
