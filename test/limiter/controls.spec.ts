import { NEVER, range } from 'rxjs';
import { serialQueue } from '../../src/index.js';
import { never, record, throwing, upTo, watch } from '../helpers/record.js';
import { testBench } from './test-bench.js';

describe('steering a Limiter:', () => {
  const boom = new Error('boom');
  const perSecond = (limit, extra?) => ({ limit, interval: 1000, ...extra });

  describe('pause and step', () => {
    it('start nothing but the steps allowed, until resume', async () => {
      const { time, limiter, submitMany, names } = testBench({ concurrency: 1 });
      limiter.pause();
      submitMany(6, undefined, 10);
      const counts = [];
      for (const act of [() => undefined, () => limiter.step(), () => limiter.step(2), () => limiter.resume()]) {
        act();
        await time.advance();
        counts.push(names.length);
      }
      expect(counts).toEqual([0, 1, 3, 6]);
    });

    it('step through an operator that asks for one permit at a time', async () => {
      const { time, limiter } = testBench();
      limiter.pause();
      const log = record(range(9).pipe(serialQueue(async n => n, { limiter })));
      limiter.step(3);
      await time.advance();
      expect(log.values).toEqual([0, 1, 2]);
    });

    it('save no steps up while idle, and do not pause a limiter that runs', async () => {
      const { time, limiter, submit, names } = testBench();
      limiter.step();
      submit('free');
      submit('also free');
      limiter.pause();
      limiter.step(5);
      submit('held');
      await time.advance();
      expect(names).toEqual(['free', 'also free']);
    });
  });

  describe('pauseFor', () => {
    it('holds everything until the later deadline, even through resume', async () => {
      const { time, limiter, submit, times } = testBench();
      limiter.pauseFor(300);
      limiter.pauseFor(100);
      limiter.resume();
      submit('a', { key: 'a' });
      expect(limiter.stats().nextStartIn).toBe(300);
      await time.advance();
      expect(times).toEqual([300]);
    });

    it('holds one key alone, and sets no timer while nothing waits', async () => {
      const { time, limiter, submit, names, times } = testBench();
      limiter.pauseFor(300, 'a');
      expect([time.pending, limiter.stats('a').nextStartIn, limiter.stats().nextStartIn]).toEqual([0, 300, 0]);
      for (const key of ['a', 'b']) submit(key, { key });
      await time.advance();
      expect([names, times]).toEqual([
        ['b', 'a'],
        [0, 300],
      ]);
    });
  });

  describe('configure', () => {
    const startsAfter = async (before, changes, call?) => {
      const { time, limiter, submitMany, times } = testBench(before);
      submitMany(6, call, 10);
      await time.advance(5);
      limiter.configure(changes);
      await time.advance();
      return times;
    };

    it('runs all that wait under the new limits', async () => {
      expect(await startsAfter({ concurrency: 1 }, { concurrency: 3 })).toEqual([0, 5, 5, 10, 15, 15]);
      expect(await startsAfter({ concurrency: 3 }, { concurrency: 1 })).toEqual([0, 0, 0, 10, 20, 30]);
      expect(await startsAfter({ concurrency: 1 }, { concurrency: undefined })).toEqual([0, 5, 5, 5, 5, 5]);
      expect(await startsAfter({ rate: perSecond(1) }, { rate: undefined })).toEqual([0, 5, 5, 5, 5, 5]);
    });

    it('changes the limits of keys that are in use', async () => {
      const [before, after] = [1, 3].map(concurrency => ({ perKey: { concurrency } }));
      expect(await startsAfter(before, after, { key: 'a' })).toEqual([0, 5, 5, 10, 15, 15]);
    });

    const finish = { countFrom: 'finish' };
    // prettier-ignore
    for (const [change, before, after, expected] of [
      ['a higher limit', perSecond(2), perSecond(3), [0, 0, 5, 1000, 1000, 1005]],
      ['a lower limit', perSecond(4), perSecond(1), [0, 0, 0, 0, 1000, 2000]],
      ['a longer interval', perSecond(3), { limit: 3, interval: 2000 }, [0, 0, 0, 2000, 2000, 2000]],
      ['a second rule', perSecond(2), [{ limit: 3, interval: 5000 }, perSecond(2)], [0, 0, 1000, 5000, 5000, 6000]],
      ['a window for a bucket', perSecond(2), perSecond(1, { burst: 2 }), [0, 0, 1000, 2000, 3000, 4000]],
      ['a bucket for a window', perSecond(1, { burst: 3 }), perSecond(3), [0, 0, 0, 1005, 1005, 1005]],
      ['a faster bucket', perSecond(1, { burst: 1 }), perSecond(10, { burst: 1 }), [0, 104.5, 204.5, 304.5, 404.5, 504.5]],
      ['running tasks that count from their finish', perSecond(2, finish), perSecond(3, finish), [0, 0, 5, 1010, 1010, 1015]],
      ['a rule that counts from another moment', perSecond(3, finish), perSecond(3), [0, 0, 0, 1005, 1005, 1005]],
    ]) {
      it(`keeps the rate history through ${change}`, async () => {
        const times = await startsAfter({ rate: before }, { rate: after });
        expect(times.map(at => Math.round(at * 10) / 10)).toEqual(expected);
      });
    }

    it('matches each rule with its own history when their order changes', async () => {
      const [short, long] = [perSecond(9), { limit: 2, interval: 5000 }];
      const { time, limiter, submit } = testBench({ rate: [short, long] });
      submit('old');
      await time.advance(2000);
      submit('recent');
      limiter.configure({ rate: [{ ...short, limit: 2 }, long] });
      expect(limiter.stats().nextStartIn).toBe(3000);
    });

    it("goes on counting a running task under a new interval with countFrom: 'finish'", async () => {
      const { time, limiter, submit, startOf } = testBench({ rate: perSecond(1, finish) });
      submit('long', undefined, 5000);
      submit('next');
      limiter.configure({ rate: { limit: 1, interval: 500, ...finish } });
      await time.advance();
      expect(startOf('next')).toBe(5500);
    });

    it('finds the wait anew under a lower limit', async () => {
      const { time, limiter, submit } = testBench({ rate: perSecond(3) });
      for (const name of upTo(3)) await (submit(name), time.advance(100));
      expect(limiter.stats().nextStartIn).toBe(700);
      limiter.configure({ rate: perSecond(1) });
      expect(limiter.stats().nextStartIn).toBe(900);
    });

    it('starts a new rule from the longest history that counts in its unit', async () => {
      const tasks = interval => ({ limit: 9, interval, weighted: false });
      const rate = [perSecond(90), { limit: 90, interval: 5000 }, { ...tasks(9000), burst: 9 }];
      const { time, limiter, submit } = testBench({ rate });
      submit('old', { weight: 50 });
      await time.advance(2000);
      submit('prunes the short window', { weight: 0 });
      limiter.configure({ rate: [...rate, { limit: 50, interval: 8000 }] });
      expect(limiter.stats().nextStartIn).toBe(6000);
    });

    it('does not carry weights over as counts', async () => {
      const { limiter, submit } = testBench({ rate: perSecond(90) });
      submit('heavy', { weight: 50 });
      limiter.configure({ rate: perSecond(2, { weighted: false }) });
      expect(limiter.stats().nextStartIn).toBe(0);
    });

    for (const scope of [limits => limits, perKey => ({ perKey })]) {
      it(`fails a waiter that can no longer fit (${Object.keys(scope({ rate: 1 }))})`, async () => {
        const { time, limiter, submit } = testBench(scope({ rate: perSecond(5) }));
        const calls = [5, 5, 1].map(weight => submit(weight, { weight, key: 'a' }));
        limiter.configure(scope({ rate: perSecond(2) }));
        await time.advance();
        expect([calls[1].reason.name, calls[2].value]).toEqual(['RangeError', 1]);
      });
    }

    it('leaves everything as it was when a change is bad, or the old options object is altered', async () => {
      const rate = perSecond(1);
      const { time, limiter, submitMany, times } = testBench({ rate, concurrency: 2 });
      expect(() => limiter.configure({ concurrency: 9, rate: perSecond(0) })).toThrowError(RangeError);
      rate.limit = 9;
      limiter.configure({});
      submitMany(2);
      await time.advance();
      expect([limiter.stats().concurrency, times]).toEqual([2, [0, 1000]]);
    });

    it('evicts nobody by lowering maxQueue, and finds the oldest after a change of overflow', async () => {
      const { time, limiter, submit } = testBench();
      limiter.pause();
      const calls = ['b', 'a', undefined].map((key, priority) => submit(key, { key, priority }));
      limiter.configure({ maxQueue: 1, overflow: 'drop-oldest' });
      calls.push(submit('newcomer'));
      limiter.configure({ overflow: 'error' });
      calls.push(submit('too many'));
      limiter.resume();
      await time.advance();
      expect(calls.map(call => call.state)).toEqual(['rejected', 'fulfilled', 'fulfilled', 'fulfilled', 'rejected']);
    });

    it('ages those already waiting from the moment aging is turned on, and stops when it is turned off', async () => {
      for (const [aging, first] of [
        [100, 'old'],
        [undefined, 'urgent'],
      ]) {
        const { time, limiter, submit, names } = testBench({ concurrency: 1 });
        limiter.pause();
        submit('old');
        limiter.configure({ aging: 100 });
        await time.advance(500);
        submit('urgent', { priority: 3 });
        limiter.configure({ aging });
        limiter.resume();
        await time.advance();
        expect(names[0]).toBe(first);
      }
    });
  });

  describe('a long queue of plain calls', () => {
    it('keeps its order and its counts among calls with options', async () => {
      const { time, limiter, submit, names } = testBench({ concurrency: 1 });
      submit('holder', undefined, 10);
      submit('last', { priority: -1 });
      for (const name of 'abc') submit(name);
      submit('keyed', { key: 1 });
      submit('d', {});
      for (const name of 'ef') submit(name);
      expect(limiter.stats().waiting).toBe(8);
      await time.advance();
      expect(names).toEqual(['holder', 'a', 'keyed', ...'bcdef', 'last']);
      expect(limiter.stats()).toEqual(jasmine.objectContaining({ waiting: 0, completed: 9 }));
    });

    it('stays ahead of a later call with options, and leaves room in the queue as it drains', async () => {
      const { time, submit, submitMany, names } = testBench({ concurrency: 1, maxQueue: 4 });
      submitMany(4, undefined, 10);
      submit('last', {});
      await time.advance();
      const calls = submitMany(6, undefined, 10);
      await time.advance();
      expect([names.slice(0, 5), calls.map(call => call.state[0]).join('')]).toEqual([[0, 1, 2, 3, 'last'], 'fffffr']);
    });

    it('is cleared whole', async () => {
      const { time, limiter, submitMany } = testBench();
      limiter.pause();
      const calls = submitMany(5);
      limiter.clear();
      await time.advance();
      expect([calls.map(call => call.reason.name), limiter.stats().waiting]).toEqual([Array(5).fill('AbortError'), 0]);
    });

    it('is held to maxWait, maxQueue and overflow like any other', async () => {
      const statesUnder = async (options, changes = {}) => {
        const { time, limiter, submit, submitMany } = testBench({ concurrency: 1, ...options });
        const calls = submitMany(4, undefined, 10);
        limiter.configure(changes);
        calls.push(submit('late'));
        await time.advance();
        return calls.map(call => call.state[0]).join('');
      };
      expect(await statesUnder({ maxWait: 15 })).toBe('ffrrr');
      expect(await statesUnder({ maxQueue: 2 })).toBe('fffrr');
      expect(await statesUnder({ maxQueue: 2, overflow: 'drop-oldest' })).toBe('frrff');
      expect(await statesUnder({}, { maxQueue: 3, overflow: 'drop-oldest' })).toBe('frfff');
    });

    it('loses nobody when maxQueue is lowered', async () => {
      for (const overflow of ['error', 'drop-oldest']) {
        const { time, limiter, submitMany, names } = testBench({ concurrency: 1 });
        submitMany(5, undefined, 10);
        limiter.configure({ maxQueue: 1, overflow });
        await time.advance();
        expect(names).toEqual(upTo(5));
      }
    });

    it('is held by a rate rule, a pause for a time, and the steps of a pause', async () => {
      const startsUnder = async (options, steer = _limiter => undefined) => {
        const { time, limiter, submitMany, times } = testBench({ concurrency: 1, ...options });
        submitMany(5, undefined, 10);
        await time.advance(15);
        steer(limiter);
        await time.advance();
        return times;
      };
      expect(await startsUnder({ rate: perSecond(3) })).toEqual([0, 10, 20, 1000, 1010]);
      expect(await startsUnder({}, limiter => limiter.pauseFor(85))).toEqual([0, 10, 100, 110, 120]);
      expect(await startsUnder({}, limiter => (limiter.pause(), limiter.step(2)))).toEqual([0, 10, 20, 30]);
    });

    it('takes turns with a key that comes while it drains, and yields to a higher priority', async () => {
      const { time, submit, submitMany, names } = testBench({ concurrency: 1 });
      submitMany(5, undefined, 10);
      await time.advance(15);
      for (const name of 'ab') submit(name, { key: 1 }, 10);
      submit('urgent', { key: 2, priority: 1 }, 10);
      await time.advance();
      expect(names).toEqual([0, 1, 'urgent', 2, 'a', 3, 'b', 4]);
    });

    it('keeps its turn ahead of a key that was blocked', async () => {
      const { time, submit, names } = testBench({ concurrency: 2, perKey: { concurrency: 1 } });
      for (const name of 'ab') submit(name, { key: 1 }, 15);
      for (const name of upTo(3)) submit(name, undefined, 10);
      await time.advance();
      expect(names).toEqual(['a', 0, 1, 2, 'b']);
    });

    it('does not count a sleeping retry against maxQueue', async () => {
      const { time, limiter, submitMany } = testBench({ concurrency: 1, maxQueue: 2 });
      watch(limiter.run(throwing(boom), { retry: { count: 1, delay: 100 } }));
      const calls = submitMany(4, undefined, 10);
      await time.advance();
      expect(calls.map(call => call.state[0]).join('')).toBe('fffr');
    });

    it('tells a listener of each arrival', () => {
      const { limiter, submitMany } = testBench({ concurrency: 1 });
      const log = record(limiter.stats$);
      submitMany(4, undefined, 10);
      expect(log.values.map(stats => stats.waiting)).toEqual([0, 0, 1, 2, 3]);
    });

    it('ages from its arrival', async () => {
      const { time, limiter, submit, submitMany, names } = testBench({ aging: 100 });
      limiter.pause();
      submitMany(3);
      await time.advance(500);
      submit('urgent', { priority: 3 });
      limiter.resume();
      await time.advance();
      expect(names).toEqual([0, 1, 2, 'urgent']);
    });

    it('fails whole, all 20,000 and without growing the stack, under a rule that no task fits', async () => {
      const { time, limiter, submitMany } = testBench();
      limiter.pause();
      const calls = submitMany(20_000);
      limiter.configure({ rate: perSecond(0.5) });
      limiter.resume();
      await time.advance();
      expect(calls.every(call => call.reason instanceof RangeError)).toBeTrue();
    });
  });

  describe('clear', () => {
    it('rejects every waiter at once, sleeping retries too, and lets running tasks finish', async () => {
      const { time, limiter, submit } = testBench({ concurrency: 1 });
      const sleeping = watch(limiter.run(throwing(boom), { retry: 1 }));
      const [running, ...waiting] = [submit('a', undefined, 10), submit('b'), submit('c', { key: 'c' })];
      limiter.clear();
      await time.advance(0);
      expect([sleeping, ...waiting].map(call => call.reason.name)).toEqual(Array(3).fill('AbortError'));
      expect([time.pending, limiter.stats().dropped, sleeping.reason.message]).toEqual([
        1,
        3,
        'The limiter was cleared',
      ]);
      await time.advance();
      expect([running.value, limiter.stats().waiting]).toEqual(['a', 0]);
    });

    it('does not touch a task that has woken from its sleep', async () => {
      const { time, limiter } = testBench();
      const call = watch(
        limiter.run(({ attempt }) => (attempt < 2 ? Promise.reject(boom) : time.sleep(900, 'ok')), { retry: 1 }),
      );
      await time.advance(500);
      limiter.clear();
      await time.advance();
      expect(call.value).toBe('ok');
    });
  });

  describe('whenIdle', () => {
    it('resolves once nothing runs, waits or sleeps, and at once if so already', async () => {
      const { time, limiter, submitMany } = testBench({ concurrency: 1 });
      await limiter.whenIdle();
      watch(limiter.run(throwing(boom), { retry: { count: 1, delay: 100 } }));
      submitMany(2, undefined, 10);
      const idle = watch(limiter.whenIdle().then(() => time.elapsed));
      await time.advance();
      expect(idle.value).toBe(100);
    });
  });

  describe('stats', () => {
    it('account for every call, overall and by key', async () => {
      const { time, limiter, submit } = testBench({ concurrency: 5, perKey: { concurrency: 1, rate: perSecond(3) } });
      submit('done', { key: 'a' });
      watch(limiter.run(throwing(boom), { key: 'a' }));
      limiter.run(never, { key: 'a' });
      submit('leaves', { key: 'a', maxWait: 0 });
      submit('waits', { key: 'a' });
      limiter.run(never);
      await time.advance(400);
      const counts = { waiting: 1, completed: 1, failed: 1, dropped: 1 };
      expect(limiter.stats()).toEqual({ ...counts, running: 2, concurrency: 5, nextStartIn: 0 });
      expect(limiter.stats('a')).toEqual({ ...counts, running: 1, concurrency: 1, nextStartIn: 600 });
      expect(Object.values(limiter.stats('unknown'))).toEqual([0, 0, 0, 0, 0, 1, 0]);
    });

    it('show no wait for a key that has never called, whatever its rule', () => {
      const { limiter } = testBench({ perKey: { rate: perSecond(0.5) } });
      expect(limiter.stats('unknown').nextStartIn).toBe(0);
    });

    it("measure nextStartIn by the first waiter's weight", () => {
      const { limiter, submit } = testBench({ rate: perSecond(10, { burst: 10 }) });
      submit('first', { weight: 10 });
      submit('heavy', { weight: 5 });
      expect([limiter.stats().nextStartIn, limiter.stats('unknown').concurrency]).toEqual([500, Infinity]);
    });

    it('come as a stream: now, and at each change', async () => {
      const { time, limiter, submitMany } = testBench({ concurrency: 1 });
      const log = record(limiter.stats$);
      submitMany(2, undefined, 10);
      limiter.resume();
      await time.advance();
      log.unsubscribe();
      submitMany(1);
      expect(log.values.map(({ running, waiting, completed }) => `${running}${waiting}${completed}`)).toEqual([
        '000',
        '100',
        '110',
        '101',
        '002',
      ]);
    });
  });

  describe('events', () => {
    it('tell the story of each call, and of the limiter', async () => {
      const { time, limiter, submit } = testBench();
      const log = record(limiter.events$);
      limiter.resume();
      limiter.pause();
      limiter.pause();
      submit('cleared', { key: 'a' });
      limiter.clear();
      limiter.resume();
      limiter.pauseFor(5, 'b');
      watch(limiter.run(never, { key: 'b', timeout: 10, retry: 1 }));
      await time.advance();
      submit('done');
      expect(log.values).toEqual([
        { type: 'pause', key: undefined, duration: Infinity },
        { type: 'dropped', key: 'a' },
        { type: 'idle' },
        { type: 'resume' },
        { type: 'pause', key: 'b', duration: 5 },
        ...['start', 'timeout', 'retry', 'start', 'timeout', 'failed'].map(type => ({ type, key: 'b' })),
        { type: 'idle' },
        { type: 'start', key: undefined },
        { type: 'completed', key: undefined },
        { type: 'idle' },
      ]);
    });

    it('begin with the subscription, and go on for one listener when another leaves', () => {
      const { limiter } = testBench();
      record(limiter.events$).unsubscribe();
      const holder = record(limiter.schedule(() => NEVER));
      const log = record(limiter.events$);
      record(limiter.stats$).unsubscribe();
      holder.unsubscribe();
      expect(log.values.map(event => event.type)).toEqual(['dropped', 'idle']);
    });

    it('may be answered by calls to the limiter', async () => {
      const { time, limiter, submit, names } = testBench();
      limiter.events$.subscribe(({ type }) => type === 'idle' && names.length < 3 && submit(names.length));
      submit(0);
      await time.advance();
      expect(names).toEqual(upTo(3));
    });
  });
});
