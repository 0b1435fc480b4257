import { finalize, NEVER, of, Subject, take, throwError } from 'rxjs';
import { concurrentMap, rateLimit } from '../../src/index.js';
import { never, record, sleep, throwing, upTo, useUnhandled, watch } from '../helpers/record.js';
import { testBench } from './test-bench.js';

describe('users of one Limiter share nothing but its budget:', () => {
  const boom = new Error('boom');
  const unhandled = useUnhandled();
  const breaks = finalize(throwing(boom));

  describe('a teardown that throws', () => {
    const scheduled = (work, call?) => limiter => limiter.schedule(work, call);
    const mapped = work => limiter => of(1).pipe(concurrentMap(work, { limiter }));

    for (const [when, faulty] of Object.entries({
      'after synchronous work': scheduled(() => of(1)),
      'after a promise': scheduled(async () => 1),
      'after a failure': scheduled(() => throwError(() => 'failure')),
      'after a timeout': scheduled(never, { timeout: 5 }),
      'after an async decision not to retry': scheduled(throwing('failure'), {
        retry: { count: 1, when: async () => false },
      }),
      'after its wait has expired': scheduled(never, { maxWait: 5 }),
      'of a shared call': scheduled(() => of(1), { dedupe: 1 }),
      'after an operator has failed': mapped(() => Promise.reject('failure')),
    })) {
      it(`${when} stops nobody else, and is reported`, async () => {
        const { time, limiter, submit } = testBench({ concurrency: 1 });
        const first = submit('first', undefined, 10);
        record(faulty(limiter).pipe(breaks));
        const last = submit('last');
        await time.advance();
        await sleep(0);
        expect([first.value, last.value, unhandled.map(error => error.errors)]).toEqual(['first', 'last', [[boom]]]);
      });
    }

    it("of the task is not hidden by one of its subscriber's", async () => {
      const [work, other] = [new Subject(), new Error('other')];
      const { limiter } = testBench();
      limiter
        .schedule(() => work.pipe(breaks))
        .subscribe()
        .add(throwing(other));
      expect(() => work.complete()).toThrowMatching(({ errors }) => errors[0] === boom);
      await sleep(0);
      expect(unhandled.map(error => error.errors)).toEqual([[other]]);
    });

    it('comes out of the source that completed it, as it would with no limiter', () => {
      const { limiter, submit, names } = testBench({ concurrency: 1 });
      const work = new Subject();
      record(limiter.schedule(() => work).pipe(breaks));
      submit('next');
      expect(() => work.complete()).toThrowMatching(error => error.errors[0] === boom);
      expect(names).toEqual(['next']);
    });

    it('does not keep clear, an abort or a shared result from the other callers', async () => {
      const { limiter } = testBench({ concurrency: 1 });
      const [controller, work] = [new AbortController(), new Subject()];
      const pairs = [{ dedupe: 1 }, { signal: controller.signal }, {}].map(call => {
        record(limiter.schedule(() => work, call).pipe(breaks));
        return record(limiter.schedule(() => work, call));
      });
      controller.abort('aborted');
      limiter.clear();
      work.complete();
      expect([pairs[0].completed, pairs[1].error, pairs[2].error.name]).toEqual([true, 'aborted', 'AbortError']);
    });

    it('in a listener or after rateLimit stops nobody', async () => {
      const { time, limiter, submitMany, names } = testBench({ concurrency: 1 });
      for (const stream of [limiter.events$, limiter.calls$, limiter.stats$]) record(stream.pipe(take(2), breaks));
      submitMany(2, undefined, 10);
      record(of(1).pipe(rateLimit(limiter), breaks));
      submitMany(2, undefined, 10);
      await time.advance();
      expect(names).toEqual([0, 1, 0, 1]);
    });
  });

  it('a scheduler that throws once leaves the limiter open', async () => {
    const { time, limiter, submit, names } = testBench({ rate: { limit: 1, interval: 10 } });
    submit('first');
    spyOn(time, 'schedule').and.throwError(boom);
    watch(limiter.run(() => 1));
    time.schedule.and.callThrough();
    submit('later');
    await time.advance();
    expect(names).toEqual(['first', 'later']);
  });

  it('an alarm that was lost with fake timers does not hold up later callers', async () => {
    const { time, submit, submitMany, names } = testBench({ rate: { limit: 1, interval: 10 } });
    spyOn(time, 'schedule').and.returnValue(NEVER.subscribe());
    submitMany(2);
    time.schedule.and.callThrough();
    time.block(50);
    submit('later');
    await time.advance();
    expect(names).toEqual([0, 1, 'later']);
  });

  it('work begins before pause returns, or not until resume', async () => {
    const { time, limiter, submitMany, names } = testBench({ concurrency: 1 });
    const permit = await limiter.acquire();
    submitMany(2, undefined, 10);
    permit.release();
    limiter.pause();
    const begun = [...names];
    await time.advance();
    expect([begun, names]).toEqual([[0], [0]]);
  });

  it("a key's limit holds at whichever reading the clock ticks", async () => {
    for (const reading of upTo(40)) {
      const { time, limiter, submit } = testBench({ perKey: { concurrency: 1, rate: { limit: 9, interval: 10 } } });
      submit('history', { key: 'a' });
      await time.advance(9);
      let readings = 0;
      time.tick = () => Number(readings++ === reading);
      const work = jasmine.createSpy().and.callFake(never);
      for (const key of [undefined, 'a', undefined, 'a', 'a']) limiter.run(key ? work : never, key && { key });
      await time.advance();
      expect(work).toHaveBeenCalledTimes(1);
    }
  });
});
