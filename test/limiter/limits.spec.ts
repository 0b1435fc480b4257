import { NEVER, of } from 'rxjs';
import { busiestWindow, record, upTo, watch } from '../helpers/record.js';
import { testBench } from './test-bench.js';

describe("a Limiter's limits:", () => {
  const perSecond = (limit, extra?) => ({ limit, interval: 1000, ...extra });

  describe('concurrency', () => {
    it('runs that many at once, in order of arrival', async () => {
      const { time, submitMany, names, times } = testBench({ concurrency: 2 });
      submitMany(5, undefined, 10);
      await time.advance();
      expect([names, times]).toEqual([upTo(5), [0, 0, 10, 10, 20]]);
    });

    it('drains 50,000 synchronous waiters without growing the stack', () => {
      const { time, limiter } = testBench({ concurrency: 1 });
      const holder = record(limiter.schedule(() => NEVER));
      for (let n = 0; n < 50_000; n++) limiter.schedule(() => [n]).subscribe();
      holder.unsubscribe();
      time.flush(0);
      expect(limiter.stats().completed).toBe(50_000);
    });
  });

  describe('rate', () => {
    it('takes several rules together', async () => {
      const { time, submitMany, times } = testBench({ rate: [perSecond(4), { limit: 60, interval: 60_000 }] });
      submitMany(100);
      await time.advance();
      expect([times[4], times[59], times[60], busiestWindow(times, 1000)]).toEqual([1000, 14_000, 60_000, 4]);
    });

    it('spends no rate while it waits for a slot, so nothing bursts when slots free', async () => {
      const { time, submit, submitMany, times } = testBench({ concurrency: 1, rate: perSecond(1) });
      submit('slow', undefined, 5000);
      submitMany(3);
      await time.advance();
      expect(times).toEqual([0, 5000, 6000, 7000]);
    });

    it('counts from the real start, however long earlier tasks block', async () => {
      const { time, limiter } = testBench({ rate: perSecond(3) });
      const starts = [];
      for (const _ of upTo(12)) limiter.run(() => (starts.push(time.elapsed), time.block(starts.length % 3 ? 450 : 0)));
      await time.advance();
      expect([starts.length, busiestWindow(starts, 1000)]).toEqual([12, 3]);
    });

    it('counts requests and tokens together', async () => {
      const { time, submit, times } = testBench({ rate: [perSecond(2, { weighted: false }), perSecond(100)] });
      for (const weight of [10, 10, 10, 95, 5]) submit(weight, { weight });
      await time.advance();
      expect(times).toEqual([0, 0, 1000, 2000, 2000]);
    });

    it('waits only as long as a heavy task needs', async () => {
      const { time, limiter, submit, startOf } = testBench({ rate: perSecond(10) });
      for (const name of upTo(5)) {
        submit(name, { weight: 2 });
        await time.advance(100);
      }
      submit('heavy', { weight: 5 });
      expect(limiter.stats().nextStartIn).toBe(700);
      submit('urgent', { weight: 2, priority: 1 });
      await time.advance();
      expect([startOf('urgent'), startOf('heavy')]).toEqual([1000, 1300]);
    });

    it('refills a bucket at its rate, up to its burst', async () => {
      const { time, submit, submitMany, times } = testBench({ rate: perSecond(10, { burst: 3 }) });
      submit('all', { weight: 3 });
      submit('two', { weight: 2 });
      await time.advance(5000);
      submitMany(4);
      await time.advance();
      expect(times).toEqual([0, 200, 5000, 5000, 5000, 5100]);
    });

    it("counts a task until an interval after its end with countFrom: 'finish'", async () => {
      const { time, limiter, submit, times } = testBench({ rate: perSecond(2, { countFrom: 'finish' }) });
      [3000, 1500, 10, 10].forEach(duration => submit(duration, undefined, duration));
      await time.advance(0);
      expect([time.pending, limiter.stats().nextStartIn]).toEqual([2, 1000]);
      await time.advance();
      expect(times).toEqual([0, 0, 2500, 3510]);
    });

    it("takes a timeout as the end under countFrom: 'finish', though the work goes on", async () => {
      const { time, submit, times } = testBench({ rate: perSecond(1, { countFrom: 'finish' }) });
      submit('slow', { timeout: 50 }, 5000);
      submit('next');
      await time.advance();
      expect(times).toEqual([0, 1050]);
    });

    it('charges a new kind of rule with the weights of the tasks that still count in full', async () => {
      const { limiter, submit } = testBench({ rate: perSecond(10, { countFrom: 'finish' }) });
      for (const weight of [2, 3]) submit(weight, { weight }, 100);
      limiter.configure({ rate: perSecond(10) });
      expect((await limiter.remaining()).rate[0].left).toBe(5);
    });

    it('lets a burst come on top of the limit', async () => {
      const { time, submitMany, times } = testBench({ rate: perSecond(10, { burst: 10 }) });
      submitMany(40);
      await time.advance();
      expect(busiestWindow(times, 1000)).toBe(19);
    });

    it('waits for longer than a timer can', async () => {
      const { time, submitMany, times } = testBench({ rate: { limit: 1, interval: 2 ** 33 } });
      submitMany(2);
      await time.advance();
      expect([times, time.longestTimer]).toEqual([[0, 2 ** 33], 2 ** 31 - 1]);
    });

    it('lets a weight of 0 through a full window', async () => {
      const { submit, times } = testBench({ rate: perSecond(1) });
      submit('full');
      submit('free', { weight: 0 });
      expect(times).toEqual([0, 0]);
    });

    for (const [weight, message] of [
      [NaN, 'a finite non-negative number, got NaN'],
      [-1, 'a finite non-negative number, got -1'],
      [6, 'at most 5 to ever fit the rate rule, got 6'],
      [4, 'at most 3 to ever fit the rate rule, got 4'],
    ]) {
      it(`fails a call of weight ${weight} at once, and no other`, async () => {
        const { time, limiter, submit } = testBench({
          rate: perSecond(5),
          perKey: { rate: perSecond(9, { burst: 3 }) },
        });
        limiter.pause();
        const [bad, good] = [submit('bad', { weight, key: 'k' }), submit('good', { key: 'k' })];
        await time.advance();
        expect(bad.reason).toEqual(new RangeError(`Limiter: weight must be ${message}`));
        limiter.resume();
        await time.advance();
        expect([good.value, limiter.stats().failed, limiter.stats().waiting]).toEqual(['good', 1, 0]);
      });
    }

    it('frees at most one window early when the clock is set forwards', async () => {
      const { time, submit, submitMany, times } = testBench({ rate: perSecond(2) });
      submitMany(8);
      time.skew = 3_600_000;
      submit('nudge');
      await time.advance();
      expect(times).toEqual([0, 0, 0, 0, 1000, 1000, 2000, 2000, 3000]);
    });

    it('holds the limit, and does not stall, when the clock is set backwards', async () => {
      const { time, submit, submitMany, times } = testBench({ rate: perSecond(2) });
      submit('first');
      await time.advance(900);
      time.skew = -3_600_000;
      submitMany(4);
      await time.advance();
      expect(busiestWindow(times, 1000)).toBe(2);
      expect(times.at(-1)).toBeLessThanOrEqual(2900);
    });
  });

  describe('setWeight', () => {
    const nextStartAfter = async (rule, estimate, actual, delay, nextWeight) => {
      const { time, limiter, submit, startOf } = testBench({ rate: rule });
      limiter.run(async task => (delay > 0 && (await time.sleep(delay)), task.setWeight(actual)), { weight: estimate });
      await time.advance(actual > estimate ? delay : 0);
      submit('next', { weight: nextWeight });
      await time.advance();
      return startOf('next');
    };

    it('wakes a waiter when the cost was less', async () => {
      expect(await nextStartAfter(perSecond(10), 10, 2, 100, 8)).toBe(100);
      expect(await nextStartAfter(perSecond(10), 10, 2, 0, 8)).toBe(0);
      expect(await nextStartAfter(perSecond(10, { burst: 10 }), 10, 2, 100, 10)).toBe(200);
      expect(await nextStartAfter(perSecond(10, { countFrom: 'finish' }), 10, 2, 100, 8)).toBe(100);
    });

    it('holds later tasks back when the cost was more', async () => {
      expect(await nextStartAfter(perSecond(10), 1, 50, 100, 1)).toBe(1000);
      expect(await nextStartAfter(perSecond(10, { burst: 10 }), 5, 20, 100, 1)).toBe(1100);
    });

    it('wakes a waiter while the task still runs', async () => {
      for (const rule of [perSecond(10), perSecond(10, { countFrom: 'finish' })]) {
        const { time, limiter, submit, startOf } = testBench({ rate: rule });
        limiter.run(task => time.sleep(100).then(() => (task.setWeight(2), time.sleep(5000))), { weight: 10 });
        submit('next', { weight: 8 });
        submit('too much');
        await time.advance(999);
        expect([startOf('next'), startOf('too much')]).toEqual([100, undefined]);
      }
    });

    it('does not touch a rule that counts tasks', async () => {
      expect(await nextStartAfter(perSecond(2, { weighted: false }), 1, 50, 100, 1)).toBe(100);
    });

    it('changes nothing once the charge has left the window', async () => {
      const { time, limiter, submit } = testBench({ rate: perSecond(2) });
      const task = await limiter.run(own => own, { key: 'gone' });
      await time.advance(1000);
      submit('recent');
      task.setWeight(50);
      expect(limiter.stats().nextStartIn).toBe(0);
    });

    it("does not bring back a forgotten key's history", async () => {
      const { time, limiter, submit } = testBench({ perKey: { rate: perSecond(1) } });
      const task = await limiter.run(own => own, { key: 'a' });
      await time.advance(1000);
      submit('again', { key: 'a' });
      task.setWeight(0);
      expect(limiter.stats('a').nextStartIn).toBe(1000);
    });
  });

  describe('keys', () => {
    it('take turns', async () => {
      const { time, submit, names } = testBench({ concurrency: 1 });
      for (const name of ['a0', 'a1', 'a2', 'a3', 'b0', 'b1', 'c0']) submit(name, { key: name[0] }, 10);
      await time.advance();
      expect(names).toEqual(['a0', 'a1', 'b0', 'c0', 'a2', 'b1', 'a3']);
    });

    it('have limits of their own on top of the overall ones, and a blocked key blocks no other', async () => {
      const { time, submit, names, times } = testBench({
        concurrency: 3,
        perKey: { concurrency: 1, rate: perSecond(2) },
      });
      for (const name of ['a0', 'a1', 'a2', 'b0', 'c0', 'd0']) submit(name, { key: name[0] }, 10);
      await time.advance();
      expect([names, times]).toEqual([
        ['a0', 'b0', 'c0', 'd0', 'a1', 'a2'],
        [0, 0, 0, 10, 10, 1000],
      ]);
    });

    it('wake on time while the overall rate holds back a heavier waiter', async () => {
      const { time, submit, startOf } = testBench({
        rate: { limit: 10, interval: 9000 },
        perKey: { rate: perSecond(1, { weighted: false }) },
      });
      submit('first', { key: 'a' });
      submit('urgent', { key: 'a', priority: 1 });
      submit('heavy', { key: 'b', weight: 10 });
      await time.advance();
      expect([startOf('urgent'), startOf('heavy')]).toEqual([1000, 10_000]);
    });

    it('do not limit calls that have no key', () => {
      const { submitMany, times } = testBench({ perKey: { concurrency: 1 } });
      submitMany(2, undefined, 10);
      expect(times).toEqual([0, 0]);
    });

    it('cannot starve a heavy task with light ones', async () => {
      const { time, submit, startOf } = testBench({ rate: perSecond(10) });
      for (const n of upTo(60)) {
        submit(n, { key: n });
        if (n === 5) submit('heavy', { key: 'heavy', weight: 10 });
        await time.advance(100);
      }
      expect(startOf('heavy')).toBe(1500);
    });

    for (const rule of [perSecond(1), perSecond(1, { burst: 1 })]) {
      it(`are kept while their history counts, and forgotten after (${JSON.stringify(rule)})`, async () => {
        const { time, limiter, submit } = testBench({ perKey: { rate: rule } });
        await time.advance(50);
        submit('a', { key: 'a' });
        await time.advance(999);
        expect([limiter.stats('a').completed, limiter.stats('a').nextStartIn]).toEqual([1, jasmine.any(Number)]);
        await time.advance(1);
        expect([limiter.stats('a').completed, time.pending]).toEqual([0, 0]);
      });
    }

    it('are forgotten at once when there is no history to keep', () => {
      const { limiter } = testBench({ perKey: { concurrency: 1 } });
      record(limiter.schedule(() => of(1), { key: 'a' }));
      expect(limiter.stats('a').completed).toBe(0);
    });
  });

  describe('priority', () => {
    it('gives an urgent task the next permit, and keeps ties in order', async () => {
      const { time, submit, submitMany, names } = testBench({ rate: perSecond(1) });
      submitMany(100);
      submit('last', { priority: -1 });
      submit('urgent', { priority: 1 });
      await time.advance();
      expect(names).toEqual([0, 'urgent', ...upTo(100).slice(1), 'last']);
    });

    it('counts across keys, fractions too', async () => {
      const { time, limiter, submit, names } = testBench({ concurrency: 1 });
      limiter.pause();
      submit('a', { key: 'a', priority: 0.25 });
      submit('b', { key: 'b' });
      submit('urgent b', { key: 'b', priority: 0.5 });
      limiter.resume();
      await time.advance();
      expect(names).toEqual(['urgent b', 'a', 'b']);
    });

    it("does not cost a key its turn when the key's first waiter changes", async () => {
      const { time, limiter, submit, names } = testBench({ concurrency: 1 });
      limiter.pause();
      submit('a', { key: 'a' });
      submit('b', { key: 'b', priority: 1 });
      submit('urgent a', { key: 'a', priority: 1 });
      limiter.resume();
      await time.advance();
      expect(names).toEqual(['urgent a', 'b', 'a']);
    });

    for (const keys of [{}, { low: 'low', high: 'high' }]) {
      it(`lets a waiter gain a point per \`aging\` (${keys.low ? 'across keys' : 'in one key'})`, async () => {
        const { time, submit, startOf } = testBench({ concurrency: 1, aging: 100 });
        submit('holder', undefined, 50);
        submit('low', { key: keys.low }, 1);
        for (const n of upTo(20)) {
          submit(n, { key: keys.high, priority: 5 }, 100);
          await time.advance(100);
        }
        expect(startOf('low')).toBe(550);
      });
    }

    it('still lets keys take turns with aging', async () => {
      const { time, submit, submitMany, names } = testBench({ concurrency: 1, aging: 1000 });
      submitMany(9, { key: 'a' }, 10);
      await time.advance(1);
      submit('b', { key: 'b' });
      await time.advance();
      expect(names.indexOf('b')).toBe(2);
    });
  });

  describe('the queue', () => {
    for (const [overflow, states] of Object.entries({
      error: ['fulfilled', 'fulfilled', 'rejected'],
      'drop-newest': ['fulfilled', 'fulfilled', 'rejected'],
      'drop-oldest': ['fulfilled', 'rejected', 'fulfilled'],
    })) {
      it(`turns a call away past maxQueue with '${overflow}'`, async () => {
        const { time, limiter, submitMany } = testBench({ concurrency: 1, maxQueue: 1, overflow });
        const calls = submitMany(3, undefined, 10);
        await time.advance();
        expect(calls.map(call => call.state)).toEqual(states);
        expect(calls[states.indexOf('rejected')].reason.message).toBe(
          'Limiter: the queue is full (maxQueue is 1). Submit more slowly, or raise maxQueue',
        );
        expect(limiter.stats().dropped).toBe(1);
      });
    }

    it('starts a call that need not wait, even with maxQueue 0 or maxWait 0', async () => {
      for (const options of [{ maxQueue: 0 }, { maxWait: 0 }]) {
        const { time, submitMany } = testBench({ concurrency: 1, ...options });
        const calls = submitMany(2, undefined, 10);
        await time.advance();
        expect(calls.map(call => call.state)).toEqual(['fulfilled', 'rejected']);
      }
    });

    it("rejects a call that has waited its own maxWait, or the limiter's, and charges it nothing", async () => {
      const { time, submit, startOf } = testBench({ rate: perSecond(1), maxWait: 500 });
      submit('first');
      const [usual, hasty] = [submit('usual'), submit('hasty', { maxWait: 100 })];
      submit('patient', { maxWait: Infinity });
      await time.advance(100);
      expect([usual.state, hasty.reason.name, hasty.reason.maxWait]).toEqual(['pending', 'WaitTimeoutError', 100]);
      await time.advance();
      expect([usual.reason.maxWait, startOf('patient')]).toEqual([500, 1000]);
    });

    it('does not start an expired call after a blocked event loop', async () => {
      const { time, limiter } = testBench({ rate: perSecond(1) });
      const calls = [1, 2].map(n => watch(limiter.run(() => n, { maxWait: 1500 })));
      time.block(2000);
      await time.advance();
      expect(calls[1].reason.name).toBe('WaitTimeoutError');
    });
  });
});
