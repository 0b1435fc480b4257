import { mergeAll, NEVER, of, range } from 'rxjs';
import { concurrentMap, Limiter, rateLimit, serialQueue } from '../../src/index.js';
import { dropLog, record, upTo, watch } from '../helpers/record.js';
import { VirtualTime } from '../helpers/virtual-time.js';

describe('an ordered stream whose concurrency is on the limiter', () => {
  let time, started;
  beforeEach(() => ([time, started] = [new VirtualTime(), 0]));
  const limiterOf = options => new Limiter({ concurrency: 5, scheduler: time, ...options });
  const stream = (count, options, duration = 200) =>
    record(range(count).pipe(concurrentMap(n => (started++, time.after(duration, n)), options)), time);

  it('lets every host of a sorted crawl use its rate', () => {
    const limiter = limiterOf({ concurrency: 20, perKey: { rate: { limit: 1, interval: 1000 } } });
    const log = stream(10_000, { limiter, key: n => Math.floor(n / 500) }, 100);
    time.flush();
    expect([log.values.length, log.endedAt]).toEqual([10_000, 499_100]);
  });

  it('is stopped by clear()', () => {
    const limiter = limiterOf();
    const log = stream(5000, { limiter, settled: true });
    time.flush(1100);
    limiter.clear();
    time.flush();
    expect([started, log.values.length]).toEqual([30, 5000]);
  });

  it("is counted whole by the limiter's stats, maxWait and maxQueue", () => {
    const [counted, expiring, capped] = [{}, { maxWait: 1100 }, { maxQueue: 3000 }].map(limiterOf);
    for (const limiter of [counted, expiring, capped]) stream(5000, { limiter, settled: true }, 200);
    expect(counted.stats().waiting).toBe(4995);
    time.flush();
    expect([expiring.stats().completed, capped.stats().completed]).toEqual([30, 3005]);
  });

  it('keeps whenIdle() waiting while its first value recovers', async () => {
    const limiter = limiterOf();
    const work = n => (started++, time.after(1, n === 0 ? new Error('first') : n));
    record(range(3000).pipe(concurrentMap(work, { limiter, recover: () => time.sleep(60_000) })));
    const startedWhenIdle = watch(limiter.whenIdle().then(() => started));
    time.flush(1000);
    await time.advance(0);
    expect(startedWhenIdle.value).toBe(3000);
  });

  it('finishes after close()', () => {
    const limiter = limiterOf();
    const log = record(range(100_000).pipe(concurrentMap(n => time.after(1, n), { limiter })));
    void limiter.close();
    time.flush();
    expect([log.values.length, log.completed]).toEqual([100_000, true]);
  });

  for (const [options, expected] of [
    [{}, 100_000],
    [{ maxAhead: 50 }, 50],
    [{ concurrency: 500 }, 2000],
  ]) {
    it(`starts ${expected} behind a stuck task, given ${JSON.stringify(options)}`, () => {
      const work = n => (started++, n === 0 ? NEVER : of(n));
      record(range(100_500).pipe(concurrentMap(work, { limiter: limiterOf(), ...options })));
      expect(started).toBe(expected);
    });
  }
});

describe("an operator's blocked keys", () => {
  const crawl = (maxQueue, streams = 1) => {
    const time = new VirtualTime();
    const limiter = new Limiter({ perKey: { rate: { limit: 1, interval: 1000 } }, maxQueue, scheduler: time });
    const logs = upTo(streams).map(id => {
      const options = { concurrency: 5, limiter, key: n => `${id}:${Math.floor(n / 3)}` };
      return record(range(300).pipe(concurrentMap(n => time.after(10, n), options)), time);
    });
    time.flush();
    return logs;
  };

  for (const maxQueue of [5, 6, 20, 99]) {
    it(`do not overflow a limiter with maxQueue ${maxQueue}, which has room for the operator's concurrency`, () => {
      expect(crawl(maxQueue)[0].values).toEqual(upTo(300));
    });
  }

  it("leave room in the limiter's queue for its other users", () => {
    expect(crawl(20, 2).map(log => log.values.length)).toEqual([300, 300]);
  });

  it('all wait side by side where the queue has plenty of room', () => {
    expect(crawl(1000)[0].endedAt).toBeLessThan(2500);
  });
});

describe("values that come out of one of a limiter's tasks, and go into an operator on that limiter,", () => {
  const ids = upTo(30);
  const sources = {
    'a promise': limiter => limiter.schedule(async () => ids).pipe(mergeAll()),
    'a synchronous observable': limiter => limiter.schedule(() => ids),
    rateLimit: limiter => of(ids).pipe(rateLimit(limiter), mergeAll()),
  };
  const through = async (source, concurrency, operator, options) => {
    const [time, onDrop] = [new VirtualTime(), dropLog()];
    const limiter = new Limiter({ concurrency, scheduler: time });
    const all = { limiter, key: n => n, onDrop, scheduler: time, ...options };
    const log = record(source(limiter).pipe(operator(n => time.after(10, n), all)));
    await time.advance();
    return [log.values.length, onDrop.log.length];
  };

  for (const [name, source] of Object.entries(sources)) {
    for (const options of [{ maxQueue: 10 }, { maxQueue: 0, overflow: 'drop-newest' }, { maxWait: 0 }]) {
      it(`are not dropped while slots are free: ${name}, ${JSON.stringify(options)}`, async () => {
        expect(await through(source, 50, concurrentMap, options)).toEqual([30, 0]);
        expect(await through(source, Infinity, serialQueue, options)).toEqual([30, 0]);
      });
    }
  }

  it('are held to maxQueue once the slots are taken', async () => {
    const options = { maxQueue: 10, overflow: 'drop-newest' };
    expect(await through(sources['a promise'], 5, concurrentMap, options)).toEqual([15, 15]);
  });
});

describe('a value that an operator drops while its stream goes on', () => {
  it('makes way at once for a lighter one that fits', () => {
    const [time, started] = [new VirtualTime(), []];
    const limiter = new Limiter({ rate: { limit: 5, interval: 100 }, scheduler: time });
    const options = { limiter, weight: n => 1 + (n % 2), maxQueue: 1, overflow: 'drop-oldest' };
    record(range(7).pipe(concurrentMap(n => (started.push(n), NEVER), options)));
    expect(started).toEqual([0, 1, 2, 4]);
  });
});

describe("an operator whose maxWait equals its limiter's", () => {
  it('drops the value that has waited too long, and goes on', () => {
    const [time, onDrop] = [new VirtualTime(), dropLog()];
    const limiter = new Limiter({ rate: { limit: 1, interval: 100 }, maxWait: 25, scheduler: time });
    const source = time.source([0, 10, 90].map(at => [at, at]));
    const log = record(source.pipe(rateLimit(limiter, { maxWait: 25, onDrop, scheduler: time })));
    time.flush();
    expect([log.values, onDrop.log]).toEqual([[0, 90], [[10, 'expired']]]);
  });
});
