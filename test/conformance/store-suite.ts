import { lastValueFrom, map, range, toArray } from 'rxjs';
import { concurrentMap, rateLimit } from '../../src/index.js';
import { busiestWindow, sleep, throwing, until, upTo, watch } from '../helpers/record.js';

/** Call inside `describe`. `pair(options)` gives two limiters that must act as one, each with its `store` if any. */
export function storeSuite(pair, { hasStore = true } = {}) {
  /** Runs calls on the two in turn, and returns when each started and ended, and the most that ran at once. */
  const load = async (limiters, count, callOf = _n => undefined, duration = 0) => {
    const running = new Set();
    const work = n => async () => {
      const [start, call] = [Date.now(), { ...callOf(n) }];
      running.add(call);
      const [overall, ofKey] = [running.size, [...running].filter(({ key }) => key === call.key).length];
      if (duration > 0) await sleep(duration);
      running.delete(call);
      return { ...call, start, end: Date.now(), overall, ofKey };
    };
    return Promise.all(upTo(count).map(n => limiters[n % 2].run(work(n), callOf(n))));
  };
  const most = (runs, field) => Math.max(...runs.map(run => run[field]));
  const starts = runs => runs.map(run => run.start);
  const window = (limit, extra?) => ({ limit, interval: 150, ...extra });
  const hour = (limit, extra?) => ({ limit, interval: 3_600_000, ...extra });
  const isBlocked = (limiter, call?) =>
    limiter.run(() => false, { maxWait: 150, ...call }).catch(error => error.name === 'WaitTimeoutError');

  it('concurrency holds', async () => {
    expect(most(await load(await pair({ concurrency: 3 }), 40, undefined, 10), 'overall')).toBeLessThanOrEqual(3);
  });

  it('all of the concurrency can be used', async () => {
    const [a, b] = await pair({ concurrency: 3 });
    const permits = await Promise.all([a.acquire(), b.acquire(), b.acquire()]);
    expect(await isBlocked(a)).toBeTrue();
    permits[1].release();
    await a.acquire();
  });

  it('several windows hold together', async () => {
    const times = starts(await load(await pair({ rate: [window(6), { limit: 2, interval: 30 }] }), 20));
    expect(busiestWindow(times, 150)).toBeLessThanOrEqual(6);
    expect(busiestWindow(times, 30)).toBeLessThanOrEqual(2);
  });

  it('a bucket holds', async () => {
    const times = starts(await load(await pair({ rate: { limit: 50, interval: 1000, burst: 3 } }), 16));
    expect(busiestWindow(times, 20)).toBeLessThanOrEqual(3);
    expect(busiestWindow(times, 100)).toBeLessThanOrEqual(7);
  });

  it('weights hold, beside a rule that counts tasks', async () => {
    const runs = await load(await pair({ rate: [window(10), window(3, { weighted: false })] }), 12, n => ({
      weight: n < 6 ? 1 : 6,
    }));
    expect(
      busiestWindow(
        runs.flatMap(run => Array(run.weight).fill(run.start)),
        150,
      ),
    ).toBeLessThanOrEqual(10);
    expect(busiestWindow(starts(runs), 150)).toBeLessThanOrEqual(3);
  });

  it("countFrom: 'finish' holds", async () => {
    const runs = await load(await pair({ rate: window(2, { countFrom: 'finish' }) }), 6, undefined, 60);
    const counted = at => runs.filter(({ start, end }) => start <= at && at < end + 150).length;
    expect(Math.max(...starts(runs).map(counted))).toBeLessThanOrEqual(2);
  });

  it('limits per key hold, under an overall one', async () => {
    const limiters = await pair({ concurrency: 2, perKey: { concurrency: 1, rate: window(3) } });
    const runs = await load(limiters, 24, n => ({ key: n % 3 }), 5);
    expect([most(runs, 'ofKey'), most(runs, 'overall') <= 2]).toEqual([1, true]);
    expect(busiestWindow(starts(runs.filter(run => run.key === 0)), 150)).toBeLessThanOrEqual(3);
  });

  it('a blocked key blocks no other, and takes nothing from the overall limits', async () => {
    const [a, b] = await pair({ rate: hour(2), perKey: { concurrency: 1 } });
    await a.acquire({ key: 'busy' });
    const blocked = watch(b.run(() => undefined, { key: 'busy' }));
    await b.run(() => undefined, { key: 'free' });
    expect(blocked.state).toBe('pending');
    b.clear();
  });

  it('pauseFor holds for all, or for one key', async () => {
    const [a, b] = await pair({});
    for (const key of [undefined, 'k']) {
      const before = Date.now();
      a.pauseFor(200, key);
      // The answer comes after the store has heard of the pause.
      await a.remaining();
      expect(await b.run(() => Date.now() - before, { key })).toBeGreaterThanOrEqual(199);
    }
  });

  for (const rule of [hour(10), hour(10, { burst: 10 }), hour(10, { countFrom: 'finish' })]) {
    it(`setWeight corrects the cost, up and down, during the task and after (${JSON.stringify(rule)})`, async () => {
      const [a, b] = await pair({ rate: rule });
      const task = await a.run(async own => (await sleep(20), own.setWeight(9), own));
      await sleep(50);
      expect(await isBlocked(b, { weight: 2 })).toBeTrue();
      const waiting = b.run(() => 'ran', { weight: 7 });
      await sleep(20);
      task.setWeight(3);
      expect(await waiting).toBe('ran');
    });
  }

  it('a waiter that leaves costs no rate', async () => {
    const [a, b] = await pair({ concurrency: 1, rate: hour(2) });
    const permit = await a.acquire();
    expect(await isBlocked(b)).toBeTrue();
    permit.release();
    expect(await b.run(() => 'ran')).toBe('ran');
  });

  it('configure takes effect, and keeps the history', async () => {
    const limiters = await pair({ rate: hour(2) });
    await load(limiters, 2);
    for (const limiter of limiters) limiter.configure({ rate: hour(4) });
    await load(limiters, 2);
    expect(await isBlocked(limiters[0])).toBeTrue();
  });

  it('waiters start by priority, then in order, and keys take turns', async () => {
    const [a, b] = await pair({ concurrency: 1 });
    const [permit, order] = [await a.acquire(), []];
    const submit = (name, call?) => b.run(() => order.push(name), call);
    const calls = ['a1', 'a2', 'a3', 'b1', 'c1'].map(name => submit(name, { key: name[0] }));
    await sleep(50);
    calls.push(submit('urgent', { priority: 1 }));
    await sleep(50);
    permit.release();
    await Promise.all(calls);
    expect(order).toEqual(['urgent', 'a1', 'b1', 'c1', 'a2', 'a3']);
  });

  it('pause, step and maxQueue work', async () => {
    const [limiter] = await pair({ maxQueue: 3 });
    limiter.pause();
    const calls = upTo(4).map(n => watch(limiter.run(() => n)));
    limiter.step(2);
    await until(() => limiter.stats().completed === 2);
    await sleep(30);
    expect(calls.map(call => call.state)).toEqual(['fulfilled', 'fulfilled', 'pending', 'rejected']);
    limiter.clear();
  });

  it('remaining answers for both, overall and for a key', async () => {
    const [a, b] = await pair({
      concurrency: 3,
      rate: hour(10),
      perKey: { concurrency: 1, rate: hour(5, { burst: 5 }) },
    });
    await a.acquire({ key: 'k', weight: 2 });
    await b.run(() => undefined, { weight: 3 });
    await Promise.all([a.remaining(), b.remaining()]);
    const figures = ({ slots, rate }) => [
      slots,
      ...rate.map(rule => [rule.limit, rule.isPerKey, Math.floor(rule.left), Math.round(rule.moreIn / 60_000)]),
    ];
    expect(figures(await b.remaining())).toEqual([2, [10, false, 5, 60]]);
    expect(figures(await b.remaining('k'))).toEqual([0, [10, false, 5, 60], [5, true, 3, 12]]);
    expect(figures(await b.remaining('new'))).toEqual([1, [10, false, 5, 60], [5, true, 5, 0]]);
  });

  it('limiter.close lets the running task finish, and hands its slot on', async () => {
    const [a, b] = await pair({ concurrency: 1 });
    const permit = await a.acquire();
    const closing = a.close();
    permit.release();
    await closing;
    expect((await b.remaining()).slots).toBe(1);
  });

  if (hasStore) {
    it('reset forgets the history and the pauses, and wakes the waiters', async () => {
      const [a, b] = await pair({ rate: hour(2), perKey: { rate: hour(1) } });
      await Promise.all([a.run(() => undefined, { key: 'k' }), b.run(() => undefined)]);
      a.pauseFor(3_600_000);
      const waiting = [a.run(() => 'ran', { key: 'k' }), b.run(() => 'ran')];
      await b.remaining();
      await a.store.reset();
      expect([await Promise.all(waiting), await isBlocked(b)]).toEqual([['ran', 'ran'], true]);
    });

    it('store.close fails the waiting and later calls, aborts the running ones, and frees their slots', async () => {
      const [a, b] = await pair({ concurrency: 1 });
      const signal = await new Promise(resolve =>
        watch(a.run(task => (resolve(task.signal), new Promise(end => (task.signal.onabort = end))))),
      );
      const [waiting, other] = [watch(a.run(() => 'ran')), b.run(() => 'ran')];
      await a.store.close();
      const errors = [signal.reason, waiting.reason, await a.run(() => 'ran').catch(error => error)];
      expect(errors.map(error => [error.name, error.problem])).toEqual(Array(3).fill(['StoreError', 'closed']));
      expect(await other).toBe('ran');
    });

    const obstacles = {
      'pause()': limiter => limiter.pause(),
      pauseFor: limiter => limiter.pauseFor(3_600_000),
      'a task that goes on': limiter => limiter.acquire(),
      'a spent rate': limiter => limiter.run(() => undefined, { weight: 5 }),
    };
    for (const [name, bringAbout] of Object.entries(obstacles)) {
      it(`after store.close a call fails at once, and does not wait for ${name}`, async () => {
        const [limiter] = await pair({ concurrency: 1, rate: hour(5) });
        await bringAbout(limiter);
        await limiter.store.close();
        const later = watch(limiter.run(() => 'ran'));
        await sleep(0);
        expect([later.reason?.name, later.reason?.problem]).toEqual(['StoreError', 'closed']);
      });
    }

    it('after store.close a retry fails, and does not wait for a pause', async () => {
      const [limiter] = await pair({});
      const work = () => {
        limiter.pause();
        return limiter.store.close().then(throwing(new Error('try again')));
      };
      const error = await limiter.run(work, { retry: { count: 1, delay: 0 } }).catch(error => error);
      expect(error.problem).toBe('closed');
    });
  }

  it('operators share them', async () => {
    const [a, b] = await pair({ rate: window(5) });
    const streams = [
      range(8).pipe(
        rateLimit(a),
        map(n => [n, Date.now()]),
      ),
      range(8).pipe(concurrentMap(async n => [n, Date.now()], { limiter: b })),
    ];
    const results = await Promise.all(streams.map(stream => lastValueFrom(stream.pipe(toArray()))));
    expect(results.map(list => list.map(([n]) => n))).toEqual([upTo(8), upTo(8)]);
    expect(
      busiestWindow(
        results.flat().map(([, at]) => at),
        150,
      ),
    ).toBeLessThanOrEqual(5);
  });
}
