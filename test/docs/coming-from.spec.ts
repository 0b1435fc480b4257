import { EMPTY, fromEvent, of, range, takeUntil, tap } from 'rxjs';
import * as sluice from '../../src/index.js';
import { never, record, upTo, watch } from '../helpers/record.js';
import { testBench } from '../limiter/test-bench.js';

const {
  batchLoader,
  batchWindow,
  concurrentMap,
  dependencyMap,
  latestOnly,
  pull,
  serialQueue,
  toAsyncIterable,
  Valve,
} = sluice;

describe('coming from', () => {
  const boom = new Error('boom');
  const per100 = (limit, extra?) => ({ limit, interval: 100, ...extra });
  const outcomes = calls => calls.map(({ value, reason }) => reason?.name ?? value);
  const emitted = async (time, source) => {
    const log = record(source, time);
    await time.advance();
    return log.timed.map(([at, value]) => `${value}@${at}`);
  };

  it('p-limit', async () => {
    const { time, limiter, submitMany } = testBench({ concurrency: 1 });
    const calls = submitMany(3, undefined, 10);
    limiter.configure({ concurrency: 2 });
    expect([limiter.stats().running, limiter.stats().waiting]).toEqual([2, 1]);
    limiter.clear();
    await time.advance();
    expect(outcomes(calls)).toEqual([0, 1, 'AbortError']);
  });

  it('p-queue', async () => {
    const { time, limiter, submit, names, times } = testBench({ rate: per100(1) });
    const [events, controller] = [record(limiter.events$).values, new AbortController()];
    limiter.pause();
    const calls = [
      submit('slow', { timeout: 5 }, 50),
      submit('urgent', { priority: 1 }),
      submit('gone', { signal: controller.signal }),
    ];
    const idle = watch(limiter.whenIdle().then(() => time.elapsed));
    controller.abort();
    limiter.resume();
    await time.advance();
    expect([names, times, idle.value, events.at(-1).type]).toEqual([['urgent', 'slow'], [0, 100], 105, 'idle']);
    expect(outcomes(calls)).toEqual(['TaskTimeoutError', 'urgent', 'AbortError']);
  });

  it("p-queue's default timeout, running tasks and outcomes", async () => {
    const { time, limiter, submit } = testBench({ timeout: 5 });
    const ended = record(limiter.calls$).values;
    const call = submit('slow', { label: 'report' }, 50);
    expect(limiter.inspect().running.map(({ label }) => label)).toEqual(['report']);
    await time.advance();
    expect([outcomes([call]), ended.map(({ outcome }) => outcome)]).toEqual([['TaskTimeoutError'], ['failed']]);
  });

  it("p-map's signal", () => {
    const [controller, signals] = [new AbortController(), []];
    const mapper = (_n, _index, { signal }) => (signals.push(signal), never());
    const log = record(range(5).pipe(concurrentMap(mapper, 2), takeUntil(fromEvent(controller.signal, 'abort'))));
    controller.abort();
    expect([signals.map(({ aborted }) => aborted), log.completed]).toEqual([[true, true], true]);
  });

  it('p-map', async () => {
    const mapper = n => [Promise.resolve('a'), EMPTY][n] ?? Promise.reject(boom);
    const results = [];
    for await (const { value, reason } of toAsyncIterable(
      range(3).pipe(concurrentMap(mapper, { concurrency: 2, settled: true })),
    )) {
      results.push(value ?? reason);
    }
    expect(results).toEqual(['a', boom]);
  });

  it('p-throttle', async () => {
    const { time, limiter } = testBench({ rate: per100(3) });
    const throttled = limiter.wrap(
      () => time.elapsed,
      weight => ({ weight }),
    );
    const calls = [2, 1, 1].map(weight => watch(throttled(weight)));
    await time.advance();
    expect(outcomes(calls)).toEqual([0, 0, 100]);
  });

  it('p-debounce', async () => {
    const calling = options => {
      const { time } = testBench();
      const calls = time.source(
        [...'abc'].map((name, n) => [n * 10, name]),
        999,
      );
      return emitted(time, calls.pipe(latestOnly(name => time.after(50, name), { scheduler: time, ...options })));
    };
    expect(await calling({ debounce: 15 })).toEqual(['c@85']);
    expect(await calling({ mode: 'leading' })).toEqual(['a@50']);
    expect(await calling({ mode: 'trailing' })).toEqual(['a@50', 'c@100']);
    const { time, submitMany } = testBench();
    const shared = submitMany(2, { dedupe: 'call' }, 10);
    await time.advance();
    expect(outcomes(shared)).toEqual([0, 0]);
  });

  it("lodash's debounce", async () => {
    const { time } = testBench();
    const calls = time.source(
      upTo(5).map(n => [n * 10, n]),
      45,
    );
    const debounced = calls.pipe(latestOnly(n => of(n), { debounce: 15, maxDebounce: 25, scheduler: time }));
    expect(await emitted(time, debounced)).toEqual(['2@25', '4@45']);

    const other = testBench().time;
    const clicks = other.source(
      [
        [0, 'a'],
        [10, 'b'],
        [20, 'c'],
      ],
      100,
    );
    const leading = clicks.pipe(latestOnly(click => of(click), { debounce: 15, immediate: true, scheduler: other }));
    expect(await emitted(other, leading)).toEqual(['a@0', 'c@35']);
  });

  it('p-key-limit', () => {
    const { limiter, submitMany } = testBench({ perKey: { concurrency: 2 } });
    for (const key of 'ab') submitMany(3, { key }, 10);
    expect([limiter.stats().running, limiter.stats('a').waiting]).toEqual([4, 1]);
  });

  it('promise-limit', async () => {
    const { time, limiter, submit } = testBench({ concurrency: 2 });
    submit('other', undefined, 15);
    const mapped = emitted(time, range(2).pipe(concurrentMap(n => time.sleep(10, n), { limiter })));
    expect([limiter.stats().waiting, await mapped]).toEqual([1, ['0@10', '1@20']]);
  });

  it('promise-pool-ext', async () => {
    const { time, submit } = testBench({ concurrency: 1 });
    const pooled = submit('slow', { timeout: 5 }, 10);
    const manager = dependencyMap((name, _, { inputs }) => of(`${name}(${inputs.get('check') ?? ''})`), {
      id: name => name,
      dependsOn: name => (name === 'data' ? ['check'] : []),
    });
    expect(record(of('data', 'check').pipe(manager)).values).toEqual(['check()', 'data(check())']);
    const work = n => time.after(10, n);
    const workers = [serialQueue(work), latestOnly(work, { mode: 'trailing' })].map(worker =>
      record(range(3).pipe(worker)),
    );
    await time.advance();
    expect([outcomes([pooled]), ...workers.map(worker => worker.values)]).toEqual([
      ['TaskTimeoutError'],
      [0, 1, 2],
      [0, 2],
    ]);
  });

  it('concurrent-promise-queue', async () => {
    const { time, limiter } = testBench({ concurrency: 2, rate: per100(2) });
    const inOrder = of(30, 10, 20).pipe(concurrentMap(delay => time.sleep(delay, delay), { limiter }));
    expect(await emitted(time, inOrder)).toEqual(['30@30', '10@30', '20@120']);
  });

  it('async-await-queue', async () => {
    const { time, limiter } = testBench({ concurrency: 2, rate: per100(1, { burst: 1 }) });
    const calls = [0, 0, 1].map(priority =>
      watch(limiter.acquire({ priority }).then(permit => (permit.release(), time.elapsed))),
    );
    await time.advance();
    expect(outcomes(calls)).toEqual([0, 200, 100]);
  });

  it('priority-limiter', async () => {
    const { time, limiter } = testBench({ rate: per100(1) });
    const turns = [0, 0, 5].map(priority => watch(limiter.run(() => {}, { priority }).then(() => time.elapsed)));
    await time.advance();
    expect(outcomes(turns)).toEqual([0, 200, 100]);
  });

  it('chunked-promise', async () => {
    const { time, limiter, submit } = testBench({ concurrency: 2 });
    const progress = [];
    submit('shares the pool', undefined, 10);
    const runChunk = chunk => Promise.all(chunk.map(n => limiter.run(() => time.sleep(10, n))));
    const chunks = range(4).pipe(
      batchWindow({ maxSize: 2 }),
      serialQueue(runChunk),
      tap(chunk => progress.push(chunk.length)),
    );
    expect([await emitted(time, chunks), progress]).toEqual([
      ['0,1@20', '2,3@30'],
      [2, 2],
    ]);
  });

  it('advqueue', async () => {
    const { time, submitMany } = testBench({ concurrency: 1 });
    const calls = submitMany(2, { maxWait: 10, timeout: 20 }, 99);
    await time.advance();
    expect(outcomes(calls)).toEqual(['TaskTimeoutError', 'WaitTimeoutError']);
  });

  it('p-scheduler', async () => {
    const { time, limiter, submitMany, names } = testBench();
    limiter.pause();
    submitMany(3);
    limiter.step();
    await time.advance();
    expect(names).toEqual([0]);
  });

  it('throttle-queue', async () => {
    const { time, submit, names } = testBench({ concurrency: 1, aging: 10 });
    submit('holder', undefined, 100);
    const calls = [submit('old', { dedupe: 1 }), submit('twin', { dedupe: 1 }), submit('expires', { maxWait: 20 })];
    await time.advance(50);
    submit('urgent', { priority: 2 });
    await time.advance();
    expect([names, outcomes(calls)]).toEqual([
      ['holder', 'old', 'urgent'],
      ['old', 'old', 'WaitTimeoutError'],
    ]);
  });

  it('p-retry', async () => {
    const { time, limiter } = testBench();
    const retry = { count: 5, when: error => error !== 'fatal', delay: (_error, attempt) => 10 * 2 ** attempt };
    const call = watch(limiter.run(({ attempt }) => Promise.reject(attempt < 3 ? boom : 'fatal'), { retry }));
    await time.advance();
    expect([call.reason, time.elapsed]).toEqual(['fatal', 60]);
  });

  it("p-retry's onFailedAttempt", async () => {
    const attemptsWith = async answer => {
      const [{ time, limiter }, log] = [testBench(), []];
      const when = async (_error, attempt) => (log.push(await time.sleep(10, `hook ${attempt}`)), answer);
      watch(limiter.run(({ attempt }) => (log.push(attempt), Promise.reject(boom)), { retry: { count: 1, when } }));
      await time.advance();
      return log;
    };
    expect([await attemptsWith(true), await attemptsWith(undefined)]).toEqual([
      [1, 'hook 1', 2],
      [1, 'hook 1'],
    ]);
  });

  it('p-timeout', async () => {
    const { time } = testBench();
    const limited = of(1).pipe(concurrentMap(never, { timeout: 50, recover: () => of('fallback'), scheduler: time }));
    expect(await emitted(time, limited)).toEqual(['fallback@50']);
  });

  it('p-mutex', async () => {
    const { time, limiter, submit } = testBench({ concurrency: 1 });
    const [lock, call] = [await limiter.acquire(), submit('locked')];
    await time.advance();
    expect([limiter.stats().running, call.state]).toEqual([1, 'pending']);
    lock.release();
    await time.advance();
    expect(call.value).toBe('locked');
  });

  it('p-memoize', async () => {
    const load = jasmine.createSpy().and.callFake(async key => key);
    const shared = testBench().limiter.wrap(load, key => ({ dedupe: key }));
    expect([await Promise.all([...'aab'].map(key => shared(key))), load.calls.count()]).toEqual([[...'aab'], 2]);
  });

  it('Bottleneck', async () => {
    const rate = [{ limit: 1, interval: 10, burst: 1 }, per100(3)];
    const { time, submit, names, times } = testBench({ concurrency: 2, rate, perKey: { concurrency: 1 }, maxQueue: 3 });
    const calls = ['a1', 'a2', 'b1', 'c1', 'd1'].map(name =>
      submit(name, { key: name[0], timeout: 30 }, name === 'a1' ? 99 : 25),
    );
    await time.advance();
    expect([names, times]).toEqual([
      ['a1', 'b1', 'c1', 'a2'],
      [0, 10, 30, 100],
    ]);
    expect(outcomes(calls)).toEqual(['TaskTimeoutError', 'a2', 'b1', 'c1', 'QueueOverflowError']);
  });

  it("Bottleneck's reservoir, job status and stop", async () => {
    const { time, limiter, submit } = testBench({ concurrency: 1, rate: per100(3) });
    const calls = ['a', 'b'].map(label => submit(label, { label }, 10));
    expect((await limiter.remaining()).rate[0].left).toBe(2);
    expect(limiter.inspect().waiting).toEqual([jasmine.objectContaining({ label: 'b', waitsFor: 'concurrency' })]);
    limiter.clear();
    const stopped = watch(limiter.close().then(() => time.elapsed));
    calls.push(submit('late'));
    await time.advance();
    expect([outcomes(calls), stopped.value]).toEqual([['a', 'AbortError', 'LimiterClosedError'], 10]);
  });

  it("Bottleneck's overflow by priority, which we lack", async () => {
    const { time, submit } = testBench({ concurrency: 1, maxQueue: 1, overflow: 'drop-oldest' });
    const calls = [submit('holder', undefined, 10), submit('urgent', { priority: 9 }), submit('idle')];
    await time.advance();
    expect(outcomes(calls)).toEqual(['holder', 'QueueOverflowError', 'idle']);
  });

  it("DataLoader's cache", async () => {
    const [cache, batches] = [new Map([[1, 'primed']]), []];
    const load = batchLoader(users => (batches.push(users.length), users.map(() => 'loaded')), {
      key: user => user.id,
      cache,
    });
    const loadAll = () => Promise.all([1, 2, 2].map(id => load({ id })));
    expect(await loadAll()).toEqual(['primed', 'loaded', 'loaded']);
    cache.delete(1);
    expect([await loadAll(), batches]).toEqual([
      ['loaded', 'loaded', 'loaded'],
      [1, 1],
    ]);
  });

  it('DataLoader', async () => {
    const { time } = testBench();
    const batches = [];
    const load = batchLoader(keys => (batches.push(keys), keys.map(key => key || boom)), {
      maxSize: 2,
      window: 5,
      scheduler: time,
    });
    const calls = [1, 0, 2].map(key => watch(load(key)));
    await time.advance();
    expect([batches, outcomes(calls), time.elapsed]).toEqual([[[1, 0], [2]], [1, 'Error', 2], 5]);
  });

  it("Deno's pooledMap", async () => {
    const [valve, results] = [new Valve({ highWaterMark: 4 }), []];
    const mapped = pull(upTo(20), valve).pipe(concurrentMap(async n => n, { concurrency: 2, valve }));
    for await (const result of toAsyncIterable(mapped, valve)) results.push(valve.backlog <= 4 && result);
    expect(results).toEqual(upTo(20));
  });
});
