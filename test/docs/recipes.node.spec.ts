import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { Piscina } from 'piscina';
import { lastValueFrom, Subject, toArray } from 'rxjs';
import { Limiter } from 'rxjs-sluice';
import { WebSocket } from 'ws';
import { record, sleep, until, upTo, watch } from '../helpers/record.js';
import { startHttp, startWs, useCleanUp } from '../helpers/servers.js';
import { settle } from '../helpers/virtual-time.js';
import { useRedis } from '../redis/clients.js';
import { extractBlocks } from './blocks.js';

describe('the recipe for', () => {
  const files = new Map(extractBlocks('docs/recipes.md').map(file => [basename(file, '.ts'), file]));
  const untried = new Set(files.keys());
  const cleanUp = useCleanUp();

  function recipe(name, test) {
    untried.delete(name);
    it(name, async () => test(await import(pathToFileURL(files.get(name)).href)));
  }
  async function tempFile(text) {
    const folder = await mkdtemp(join(tmpdir(), 'sluice-recipe-'));
    cleanUp(() => rm(folder, { recursive: true }));
    await writeFile(join(folder, 'file'), text);
    return join(folder, 'file');
  }
  function fakeTime() {
    jasmine.clock().install().mockDate();
    cleanUp(() => jasmine.clock().uninstall());
    return async duration => (await settle(), jasmine.clock().tick(duration), settle());
  }
  /** Wraps work so that `peak` is the most that ran at once. */
  function gauge() {
    const meter = async work => {
      meter.peak = Math.max(meter.peak, ++meter.running);
      return work().finally(() => meter.running--);
    };
    return Object.assign(meter, { running: 0, peak: 0 });
  }

  recipe('one-write-at-a-time-per-file', async ({ updateFile }) => {
    const path = await tempFile('');
    await Promise.all(upTo(10).map(n => updateFile(path, text => text + n)));
    expect(await readFile(path, 'utf8')).toBe('0123456789');
  });

  recipe('a-key-range-refill-that-twenty-callers-share', async ({ idSource }) => {
    let refills = 0;
    const nextId = idSource(() => sleep(1, { from: refills * 15, to: ++refills * 15 }));
    expect([await Promise.all(upTo(20).map(nextId)), refills]).toEqual([upTo(20), 2]);
  });

  recipe('autosave-of-the-newest-value', async ({ autosave }) => {
    const [pass, text, saved] = [fakeTime(), new Subject(), []];
    record(autosave(text, value => sleep(2000, saved.push(value))));
    for (const value of ['a', 'ab', 'abc']) await (text.next(value), pass(600));
    text.complete();
    await pass(2000);
    expect(saved).toEqual(['a', 'abc']);
  });

  recipe('two-sockets-into-one-handler', async ({ handleBoth }) => {
    const { url, stop } = await startWs(socket => (upTo(5).forEach(n => socket.send(String(n))), socket.close()));
    cleanUp(stop);
    const meter = gauge();
    const handled = handleBoth([new WebSocket(url), new WebSocket(url)], () => meter(() => sleep(1)));
    expect([(await lastValueFrom(handled.pipe(toArray()))).length, meter.peak]).toEqual([10, 1]);
  });

  recipe('20-requests-a-minute', async ({ politeFetch }) => {
    const [pass, send] = [fakeTime(), spyOn(globalThis, 'fetch').and.callFake(async () => new Response())];
    upTo(21).forEach(() => politeFetch('http://127.0.0.1/'));
    await pass(59_999);
    expect(send).toHaveBeenCalledTimes(20);
    await pass(1);
    expect(send).toHaveBeenCalledTimes(21);
  });

  recipe('requests-and-tokens-per-minute-together', async ({ complete }) => {
    const pass = fakeTime();
    const calls = upTo(3).map(() => watch(complete(20_000, async () => ({ text: 'ok', tokens: 8000 }))));
    await pass(59_999);
    expect(calls.map(call => call.value)).toEqual(['ok', 'ok', undefined]);
    await pass(1);
    expect(calls[2].value).toBe('ok');
  });

  describe('a real Redis:', () => {
    const redis = useRedis();
    recipe('redis-mget-batching', async ({ batchedGet }) => {
      await redis.admin.mset(Object.fromEntries(upTo(49).map(n => [`key ${n}`, n])));
      const get = batchedGet(redis.admin);
      expect(await Promise.all(upTo(50).map(n => get(`key ${n}`)))).toEqual([...upTo(49).map(String), null]);
      expect(await redis.admin.info('commandstats')).toContain('cmdstat_mget:calls=1,');
    });
  });

  recipe('a-cache-stampede', async ({ cached }) => {
    const load = jasmine.createSpy().and.callFake(key => sleep(1, key.toUpperCase()));
    const get = cached(load);
    expect([await Promise.all(upTo(100).map(() => get('a'))), await get('a')]).toEqual([Array(100).fill('A'), 'A']);
    expect(load).toHaveBeenCalledTimes(1);
  });

  recipe('a-huge-csv-into-a-slow-api', async ({ importCsv }) => {
    const path = await tempFile(
      `\ufeffid,name\r\n${upTo(10_050)
        .map(id => `${id},"a, b"\r\n`)
        .join('')}`,
    );
    const upload = rows => sleep(1, rows.filter(row => row.id && row.name === 'a, b').length);
    expect(await importCsv(path, upload)).toBe(10_050);
    await expectAsync(importCsv(`${path}-missing`, upload)).toBeRejectedWithError(/ENOENT/);
  });

  recipe('a-link-checker', async ({ brokenLinks }) => {
    const { url, stop } = await startHttp(
      (request, response) => request.url !== '/silent' && response.writeHead(Number(request.url.slice(1))).end(),
    );
    cleanUp(stop);
    const bars = [];
    const broken = await brokenLinks(
      ['200', '404', 'silent'].map(path => `${url}/${path}`),
      bar => bars.push(bar),
      1500,
    );
    expect(broken).toEqual([`${url}/404: Error: status 404`, jasmine.stringContaining('silent: TaskTimeoutError')]);
    expect(bars.at(-1)).toBe(`[${'#'.repeat(20)}] 3/3`);
  });

  recipe('at-most-four-child-processes', async ({ runCommand }) => {
    const script = 'const from = Date.now(); setTimeout(() => console.log(JSON.stringify([from, Date.now()])), 200)';
    const spans = await Promise.all(
      upTo(8).map(async () => JSON.parse((await runCommand(process.execPath, ['-e', script])).stdout)),
    );
    const runningAt = ([at]) => spans.filter(([from, to]) => from <= at && at < to).length;
    expect(Math.max(...spans.map(runningAt))).toBeLessThanOrEqual(4);
  });

  recipe('work-that-cannot-yield', async ({ renderLatest }) => {
    const pool = new Piscina({
      filename: new URL('../fixtures/spinning-worker.js', import.meta.url).href,
      maxThreads: 1,
    });
    cleanUp(() => pool.destroy());
    const scenes = new Subject();
    const log = record(renderLatest(scenes, pool));
    scenes.next('first');
    await until(() => log.values.length === 1);
    scenes.next('endless');
    await sleep(50);
    scenes.next('last');
    await until(() => log.values.length === 2);
    expect(log.values).toEqual(['drawn first', 'drawn last']);
  });

  recipe('tasks-with-dependencies-and-groups', async ({ runSteps }) => {
    const database = gauge();
    const steps = [
      { name: 'sum', after: ['a', 'b'], run: async inputs => inputs.get('a') + inputs.get('b') },
      { name: 'a', group: 'database', run: () => database(() => sleep(5, 1)) },
      { name: 'b', group: 'database', run: () => database(() => sleep(5, 2)) },
    ];
    expect([await lastValueFrom(runSteps(steps)), database.peak]).toEqual([3, 1]);
  });

  recipe('testing-with-marbles-and-fake-timers', ({ withMarbles, withFakeTimers }) => {
    withMarbles();
    withFakeTimers();
  });

  recipe('nested-calls-on-one-limiter', async ({ crawl }) => {
    const limiter = new Limiter({ concurrency: 1 });
    const nested = limiter.run(() => limiter.run(fail, { maxWait: 20 }));
    await expectAsync(nested).toBeRejectedWith(jasmine.objectContaining({ name: 'WaitTimeoutError' }));
    expect(await crawl('', async url => (url.length < 3 ? [`${url}a`, `${url}b`] : []), limiter)).toBe(15);
  });

  it('everything on the page is run here', () => expect([...untried]).toEqual([]));
});
