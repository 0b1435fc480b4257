import { defer, EMPTY, expand, finalize, forkJoin, NEVER, of, Subject, switchMap, take } from 'rxjs';
import { concurrentMap, Limiter } from '../../src/index.js';
import { marbles, record, upTo } from '../helpers/record.js';
import { settle } from '../helpers/virtual-time.js';
import { testBench } from './test-bench.js';

const boom = new Error('boom');

describe('a limiter used as a lock', () => {
  const ways = {
    run: (lock, work) => lock.run(work),
    'run with options': (lock, work) => lock.run(work, { key: 'a', priority: 1, timeout: 500, retry: 1 }),
    'run with a signal': (lock, work) => lock.run(work, { signal: new AbortController().signal }),
    wrap: (lock, work) => lock.wrap(work)(),
    'an async function around run': async (lock, work) => await lock.run(work),
  };
  for (const [name, call] of Object.entries(ways)) {
    for (const limits of [{ concurrency: 1 }, { perKey: { concurrency: 1 } }]) {
      if (limits.perKey && name !== 'run with options') continue;
      it(`lets each holder see what the last one wrote: ${name}, ${JSON.stringify(limits)}`, async () => {
        const { time, limiter } = testBench(limits);
        const sent = [];
        let version = 0;
        const save = () => (sent.push(version), time.sleep(10, version + 1));
        upTo(6).forEach(async () => (version = await call(limiter, save)));
        await time.advance();
        expect(sent).toEqual(upTo(6));
      });
    }
  }

  it('lets the next holder see what the last one did on a failure', async () => {
    const { time, limiter } = testBench({ concurrency: 1, timeout: 5 });
    const seen = [];
    let failures = 0;
    const works = [() => Promise.reject(boom), () => time.sleep(50), () => Promise.reject(boom)];
    for (const work of works) limiter.run(() => (seen.push(failures), work())).catch(() => failures++);
    await time.advance();
    expect(seen).toEqual([0, 1, 2]);
  });

  it('keeps out a newcomer until the last holder has heard, in whichever microtask it comes', async () => {
    for (const delay of upTo(8)) {
      const lock = new Limiter({ concurrency: 1 });
      let version = 0;
      const bump = async microtasks => {
        while (microtasks-- > 0) await null;
        version = await lock.run(async () => version + 1);
      };
      await Promise.all([bump(0), bump(delay)]);
      expect(version).withContext(`after ${delay}`).toBe(2);
    }
  });

  it('is kept for a promise that shares the call of an observable', async () => {
    const { time, limiter } = testBench({ concurrency: 1 });
    const events = [];
    record(limiter.schedule(() => time.sleep(10), { dedupe: 'a' }));
    void limiter.run(() => 0, { dedupe: 'a' }).then(() => events.push('heard'));
    void limiter.run(() => events.push('next'));
    await time.advance();
    expect(events).toEqual(['heard', 'next']);
  });

  it('starts the next call of the caller that has just resumed at once', async () => {
    const lock = new Limiter({ concurrency: 1 });
    const work = jasmine.createSpy();
    await lock.run(async () => 1, { signal: new AbortController().signal });
    void lock.run(work);
    expect(work).toHaveBeenCalled();
  });

  it("starts another key's call at once while a slot is being handed on", async () => {
    const limiter = new Limiter({ perKey: { concurrency: 1 } });
    const started = [];
    const call = key => limiter.run(async () => started.push(key), { key });
    const [first, second] = [call('a'), call('a')];
    await first;
    void call('b');
    expect(started).toEqual(['a', 'b']);
    await second;
  });

  it('has room in a full queue for the caller that has just resumed', async () => {
    const { time, limiter } = testBench({ concurrency: 1, maxQueue: 1 });
    let done = 0;
    upTo(2).forEach(async () => {
      for (const _ of upTo(5)) await limiter.run(() => time.sleep(1).then(() => done++));
    });
    await time.advance();
    expect(done).toBe(10);
  });
});

describe('a signal that is aborted on the first failure', () => {
  const behind = async (depth, call) => (depth === 0 ? call() : await behind(depth - 1, call));

  for (const depth of [0, 3, 200]) {
    it(`stops every further call, behind ${depth} async functions`, async () => {
      const limiter = new Limiter({ concurrency: 2 });
      const controller = new AbortController();
      const work = jasmine.createSpy().and.callFake(n => (n === 0 ? Promise.reject(boom) : Promise.resolve()));
      const wrapped = limiter.wrap(work, { signal: controller.signal });
      await Promise.all(upTo(6).map(n => behind(depth, () => wrapped(n)))).catch(() => controller.abort());
      await limiter.whenIdle();
      expect(work).toHaveBeenCalledTimes(2);
    });
  }

  it('holds nothing up under fake timers that never advance', async () => {
    const { limiter } = testBench({ concurrency: 1 });
    const { signal } = new AbortController();
    expect(await Promise.all(upTo(3).map(n => limiter.run(async () => n, { signal })))).toEqual(upTo(3));
  });
});

describe('calls that are cancelled together', () => {
  let started;
  beforeEach(() => (started = []));
  const stuck = name => () => (started.push(name), NEVER);

  it('never start, and leave the rate to the next page', () => {
    const { time, limiter } = testBench({ concurrency: 2, rate: { limit: 20, interval: 60_000 } });
    const pages = new Subject();
    record(pages.pipe(switchMap(page => forkJoin(upTo(20).map(n => limiter.schedule(stuck(page + n)))))));
    pages.next('a');
    pages.next('b');
    expect(started).toEqual(['a0', 'a1', 'b0', 'b1']);
    time.flush(0);
    expect(started.length).toBe(4);
  });

  const ways = {
    'streams of an operator': (limiter, names) => {
      const log = record(forkJoin(names.map(name => of(name).pipe(concurrentMap(stuck(name), limiter)))));
      return log.unsubscribe;
    },
    'a signal each': (limiter, names) => {
      const controllers = names.map(() => new AbortController());
      names.forEach((name, n) => record(limiter.schedule(stuck(name), { signal: controllers[n].signal })));
      return () => controllers.forEach(controller => controller.abort());
    },
    'a teardown that makes a call': (limiter, names) => {
      const report = () => void limiter.run(() => 0);
      return record(forkJoin(names.map(name => limiter.schedule(stuck(name)).pipe(finalize(report))))).unsubscribe;
    },
  };
  for (const [name, begin] of Object.entries(ways)) {
    it(`never start, and another caller gets the slot: ${name}`, async () => {
      const limiter = new Limiter({ concurrency: 1 });
      const cancel = begin(limiter, ['a', 'b', 'c']);
      const other = record(limiter.schedule(stuck('other')));
      cancel();
      await Promise.resolve();
      expect(started).toEqual(['a', 'other']);
      other.unsubscribe();
      await settle();
    });
  }

  it('never start because a heavier one ahead of them has left', () => {
    const { time, limiter } = testBench({ rate: { limit: 10, interval: 1000 } });
    record(limiter.schedule(() => EMPTY, { weight: 5 }));
    const page = record(forkJoin([8, 1].map(weight => limiter.schedule(stuck(weight), { weight }))));
    record(limiter.schedule(stuck('other')));
    page.unsubscribe();
    time.flush(0);
    expect(started).toEqual(['other']);
  });

  it('leave no timer when nobody else waits', () => {
    const { time, limiter } = testBench({ concurrency: 1 });
    record(forkJoin(upTo(3).map(n => limiter.schedule(stuck(n))))).unsubscribe();
    expect(time.pending).toBe(0);
  });

  it(
    'hand their slot on in the same frame of a marble test',
    marbles(({ cold, expectObservable }) => {
      const limiter = new Limiter({ concurrency: 1 });
      expectObservable(forkJoin(upTo(3).map(() => limiter.schedule(() => cold('-----a|')))), '^--!').toBe('');
      expectObservable(limiter.schedule(() => cold('--b|'))).toBe('-----b|');
    }),
  );
});

describe('polling with dedupe', () => {
  const works = {
    'a promise': (time, n) => time.sleep(10, n),
    'an observable': (time, n) => time.after(10, n),
    'a synchronous observable': (_time, n) => of(n),
  };
  for (const [name, work] of Object.entries(works)) {
    it(`makes a request for each poll, which two pollers share: ${name}`, async () => {
      const { time, limiter } = testBench();
      let requests = 0;
      const poll = defer(() => limiter.schedule(() => work(time, requests++), { dedupe: 'status' }));
      const polling = poll.pipe(
        expand(n => (n < 3 ? poll : EMPTY)),
        take(10),
      );
      limiter.pause();
      const logs = [record(polling), record(polling)];
      limiter.resume();
      await time.advance();
      expect([logs[0].values, logs[1].values, requests]).toEqual([upTo(4), upTo(4), 4]);
    });
  }
});
