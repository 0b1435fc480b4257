import { concat, NEVER, Observable, of, range, Subject, take, throwError } from 'rxjs';
import { never, record, throwing, upTo, watch } from '../helpers/record.js';
import { testBench } from './test-bench.js';

describe('calls to a Limiter:', () => {
  const boom = new Error('boom');

  describe('run', () => {
    it('starts at once when it can, and gives back any value as it is', async () => {
      const { limiter, submit, names } = testBench();
      submit('now');
      expect(names).toEqual(['now']);
      for (const value of [undefined, [1, 2], 'text', of(1)]) expect(await limiter.run(() => value)).toBe(value);
    });

    it('rejects with a throw or a rejection, and frees the slot', async () => {
      const { limiter } = testBench({ concurrency: 1 });
      await expectAsync(limiter.run(throwing(boom))).toBeRejectedWith(boom);
      await expectAsync(limiter.run(() => Promise.reject(boom))).toBeRejectedWith(boom);
      await expectAsync(limiter.run(() => ({ then: throwing(boom) }))).toBeRejectedWith(boom);
      expect(limiter.stats()).toEqual(jasmine.objectContaining({ running: 0, failed: 3 }));
    });

    it('does not let a new call start ahead of one that has just been given its permit', async () => {
      const { time, limiter, submit, names } = testBench();
      limiter.pause();
      submit('waited');
      limiter.resume();
      submit('new');
      await time.advance();
      submit('later');
      expect(names).toEqual(['waited', 'new', 'later']);
    });

    it('times out and retries, and counts the call once', async () => {
      const { time, limiter } = testBench({ concurrency: 1 });
      const work = ({ attempt }) => (attempt < 3 ? never() : time.elapsed);
      const call = watch(limiter.run(work, { timeout: 100, retry: { count: 2, delay: 10 } }));
      await time.advance();
      expect(call.value).toBe(220);
      expect(limiter.stats()).toEqual(jasmine.objectContaining({ waiting: 0, completed: 1, failed: 0 }));
    });

    it('sends a retry behind calls that came after its first attempt', async () => {
      const { time, limiter, submitMany } = testBench({ concurrency: 1 });
      const work = ({ attempt }) => (attempt < 2 ? Promise.reject(boom) : time.elapsed);
      const call = watch(limiter.run(work, { retry: { count: 1, delay: 0 } }));
      submitMany(2, undefined, 100);
      await time.advance();
      expect(call.value).toBe(200);
    });

    it('lets other calls have the slot while a retry sleeps, and queues it behind them', async () => {
      const { time, limiter, submit, startOf } = testBench({ concurrency: 1 });
      const work = ({ attempt }) => (attempt < 2 ? Promise.reject(boom) : time.elapsed);
      const call = watch(limiter.run(work, { retry: { count: 1, delay: 10 } }));
      submit('other', undefined, 100);
      await time.advance();
      expect([startOf('other'), call.value]).toEqual([0, 100]);
    });
  });

  describe('signal', () => {
    it('rejects at once if it is already aborted', async () => {
      const { time, submit, names } = testBench();
      const call = submit('never', { signal: AbortSignal.abort(boom) });
      await time.advance();
      expect([call.reason, names]).toEqual([boom, []]);
    });

    it('takes a waiter out at no cost', async () => {
      const { time, submit, startOf } = testBench({ rate: { limit: 1, interval: 1000 } });
      const controller = new AbortController();
      submit('first');
      const call = submit('leaves', { signal: controller.signal });
      submit('last');
      controller.abort(boom);
      await time.advance();
      expect([call.reason, startOf('last')]).toEqual([boom, 1000]);
    });

    it('finds a call running as soon as it has its permit', async () => {
      const { time, limiter, submit, names, times } = testBench({ rate: { limit: 1, interval: 1000 } });
      const controller = new AbortController();
      limiter.pause();
      submit('leaves', { signal: controller.signal });
      submit('stays');
      limiter.resume();
      expect(names).toEqual(['leaves']);
      controller.abort();
      await time.advance();
      expect(times).toEqual([0, 1000]);
    });

    it('rejects a running call at once and aborts its task, whose slot is kept until it settles', async () => {
      const { time, limiter, submit, startOf } = testBench({ concurrency: 1 });
      const controller = new AbortController();
      let signal;
      const call = watch(limiter.run(task => (({ signal } = task), time.sleep(100)), { signal: controller.signal }));
      submit('next');
      controller.abort(boom);
      await time.advance(0);
      expect([call.reason, signal.reason]).toEqual([boom, boom]);
      await time.advance();
      expect([startOf('next'), limiter.stats().dropped]).toEqual([100, 1]);
    });

    it('keeps the first reason when a timeout follows the abort', async () => {
      const { time, limiter } = testBench();
      const controller = new AbortController();
      let task;
      watch(limiter.run(own => ((task = own), never()), { signal: controller.signal, timeout: 10 }));
      controller.abort(boom);
      await time.advance();
      expect(task.signal.reason).toBe(boom);
    });

    it('starts none of the calls that share it with the slot that its abort frees', () => {
      const { time, limiter } = testBench({ concurrency: 1 });
      const controller = new AbortController();
      const work = jasmine.createSpy().and.returnValue(NEVER);
      const logs = upTo(3).map(() => record(limiter.schedule(work, { signal: controller.signal })));
      const other = record(limiter.schedule(() => of('other')));
      controller.abort(boom);
      time.flush(0);
      expect([work.calls.count(), logs.map(log => log.error), other.values]).toEqual([
        1,
        [boom, boom, boom],
        ['other'],
      ]);
    });

    for (const [pattern, stopAtFirst] of Object.entries({
      'its failure': (calls, abort) => calls.forEach(call => call.catch(abort)),
      'the failure of Promise.all': (calls, abort) => Promise.all(calls).catch(abort),
      'the first of Promise.race': (calls, abort) => Promise.race(calls).then(abort, abort),
    })) {
      it(`starts no further call when it is aborted on ${pattern}`, async () => {
        const { time, limiter, submit, names } = testBench({ concurrency: 1, maxQueue: 3 });
        const controller = new AbortController();
        const work = jasmine.createSpy().and.rejectWith(boom);
        stopAtFirst(
          upTo(3).map(() => limiter.run(work, { signal: controller.signal })),
          () => controller.abort(),
        );
        submit('other');
        await time.advance();
        expect([work.calls.count(), names]).toEqual([1, ['other']]);
      });
    }

    it('has one listener for all its calls, and none after them, however they end', async () => {
      const { time, limiter } = testBench({ concurrency: 10 });
      const { signal } = new AbortController();
      const [add, remove] = ['addEventListener', 'removeEventListener'].map(name => spyOn(signal, name));
      const left = record(limiter.schedule(() => NEVER, { signal }));
      for (const n of upTo(50)) watch(limiter.run(n % 2 ? throwing(boom) : async () => n, { signal }));
      await time.advance();
      expect(remove).not.toHaveBeenCalled();
      left.unsubscribe();
      expect([add.calls.count(), remove.calls.allArgs()]).toEqual([1, add.calls.allArgs()]);
    });
  });

  describe('dedupe', () => {
    it('shares one execution while it waits or runs, and no longer', async () => {
      const { time, submit, names } = testBench({ concurrency: 1 });
      submit('holder', undefined, 10);
      const calls = [
        submit('first', { dedupe: 1 }, 10),
        submit('waiting', { dedupe: 1 }),
        submit('other', { dedupe: 2 }),
      ];
      await time.advance(15);
      calls.push(submit('running', { dedupe: 1 }));
      await time.advance();
      submit('after', { dedupe: 1 });
      expect(calls.map(call => call.value)).toEqual(['first', 'first', 'other', 'first']);
      expect(names).toEqual(['holder', 'first', 'other', 'after']);
    });

    it('shares a failure', async () => {
      const { time, limiter } = testBench();
      const calls = upTo(2).map(() => watch(limiter.run(() => Promise.reject(boom), { dedupe: 'x' })));
      await time.advance();
      expect(calls.map(call => call.reason)).toEqual([boom, boom]);
    });

    it('cancels only when all have left, and keeps a successor apart from the cancelled one', async () => {
      const { time, limiter, submit } = testBench();
      const controllers = [new AbortController(), new AbortController()];
      let task;
      for (const { signal } of controllers)
        watch(limiter.run(own => ((task = own), time.sleep(10)), { dedupe: 1, signal }));
      controllers[0].abort();
      expect(task.signal.aborted).toBeFalse();
      controllers[1].abort(boom);
      expect(task.signal.reason).toBe(boom);
      const successor = submit('successor', { dedupe: 1 }, 50);
      await time.advance();
      expect(successor.value).toBe('successor');
    });

    it('gives a late subscriber the values that it missed, and a promise the last', async () => {
      const { time, limiter, submit } = testBench();
      const values = new Subject();
      const shared = limiter.schedule(() => values, { dedupe: 1 });
      const early = record(shared);
      values.next('a');
      const [late, promised] = [record(shared), submit('unused', { dedupe: 1 })];
      values.next('b');
      values.complete();
      await time.advance();
      expect([early.values, late.values, late.completed, promised.value]).toEqual([['a', 'b'], ['a', 'b'], true, 'b']);
    });

    it('keeps an execution that was started from the completion of the one before', () => {
      const { limiter } = testBench();
      const [first, work] = [new Subject(), jasmine.createSpy().and.returnValue(NEVER)];
      const again = () => limiter.schedule(work, { dedupe: 1 }).subscribe();
      limiter.schedule(() => first, { dedupe: 1 }).subscribe({ complete: again });
      first.complete();
      again();
      expect(work).toHaveBeenCalledTimes(1);
    });
  });

  describe('schedule', () => {
    it('is cold, and holds its slot until the work completes or the subscriber leaves', () => {
      const { time, limiter } = testBench({ concurrency: 1 });
      const scheduled = limiter.schedule(() => concat(of(1, 2), NEVER));
      expect(limiter.stats().running).toBe(0);
      const [first, second] = [record(scheduled), record(scheduled)];
      expect([first.values, second.values]).toEqual([[1, 2], []]);
      first.unsubscribe();
      time.flush(0);
      expect(second.values).toEqual([1, 2]);
    });

    it('passes on an error, a completion and the value of a promise', async () => {
      const { time, limiter } = testBench();
      const [failed, done] = [throwError(() => boom), Promise.resolve('a')].map(input =>
        record(limiter.schedule(() => input)),
      );
      await time.advance();
      expect([failed.error, done.values, done.completed]).toEqual([boom, ['a'], true]);
    });

    it('stops synchronous work when the subscriber leaves', () => {
      const { limiter } = testBench();
      expect(record(limiter.schedule(() => range(Infinity)).pipe(take(2))).values).toEqual([0, 1]);
      expect(limiter.stats().running).toBe(0);
    });

    it('takes no permit for a subscriber that has already left', () => {
      const { limiter } = testBench();
      const work = jasmine.createSpy();
      new Observable(subscriber => {
        subscriber.complete();
        limiter.schedule(work).subscribe(subscriber);
      }).subscribe();
      expect([work.calls.count(), limiter.stats().running]).toEqual([0, 0]);
    });
  });

  describe('wrap', () => {
    it('keeps `this` and the arguments', async () => {
      const { limiter } = testBench();
      const account = {
        balance: 5,
        plus: limiter.wrap(function (a, b) {
          return this.balance + a + b;
        }),
      };
      expect(await account.plus(1, 2)).toBe(8);
    });

    it('takes its options as they are, or from the arguments', async () => {
      const { limiter } = testBench();
      limiter.wrap(never, { key: 'fixed' })();
      limiter.wrap(never, key => ({ key }))('given');
      expect([limiter.stats('fixed').running, limiter.stats('given').running]).toEqual([1, 1]);
      await expectAsync(limiter.wrap(never, throwing(boom))()).toBeRejectedWith(boom);
    });
  });

  describe('acquire', () => {
    it('holds a slot until release, which counts once', async () => {
      const { time, limiter } = testBench({ concurrency: 1 });
      const permit = await limiter.acquire();
      const others = [watch(limiter.acquire()), watch(limiter.acquire())];
      permit.release();
      permit.release();
      await time.advance();
      expect(others.map(other => other.state)).toEqual(['fulfilled', 'pending']);
    });

    it('is released by `using`', async () => {
      if (!Symbol.dispose) pending('This engine has no `Symbol.dispose`.');
      const { limiter } = testBench();
      {
        using _permit = await limiter.acquire();
        expect(limiter.stats().running).toBe(1);
      }
      expect(limiter.stats()).toEqual(jasmine.objectContaining({ running: 0, completed: 1 }));
    });

    it('can be aborted while it waits, but not once it is held', async () => {
      const { time, limiter } = testBench({ concurrency: 1 });
      const controller = new AbortController();
      const calls = upTo(2).map(() => watch(limiter.acquire({ signal: controller.signal })));
      controller.abort(boom);
      await time.advance();
      expect([calls[0].state, calls[1].reason, limiter.stats().running]).toEqual(['fulfilled', boom, 1]);
    });

    it('lapses after its timeout, for good', async () => {
      const { time, limiter } = testBench();
      await limiter.acquire({ timeout: 100, retry: 1 });
      await time.advance();
      expect([time.elapsed, limiter.stats().running]).toEqual([100, 0]);
    });
  });
});
