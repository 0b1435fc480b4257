import { from, of, range, Subject, take, tap } from 'rxjs';
import { Limiter, rateLimit } from '../../src/index.js';
import { busiestWindow, dropLog, marbles, record, upTo } from '../helpers/record.js';
import { VirtualTime } from '../helpers/virtual-time.js';

describe('rateLimit', () => {
  let time;
  beforeEach(() => (time = new VirtualTime()));

  const run = (source, limit, interval, options = {}) => {
    const log = record(source.pipe(rateLimit(limit, interval, { scheduler: time, ...options })), time);
    time.flush();
    return log;
  };

  it(
    'delays values to the earliest time allowed, and completes with the last',
    marbles(({ hot, expectObservable }) => {
      expectObservable(hot('abcde|').pipe(rateLimit(2, 5))).toBe('ab---cd---(e|)');
    }),
  );

  it("holds the limit at a window's edge", () => {
    const log = run(time.source([[0, 0], ...upTo(29).map(n => [180, n + 1])]), 10, 200);
    expect(log.values).toEqual(upTo(30));
    expect(busiestWindow(log.times, 200)).toBe(10);
    expect(log.times.slice(9, 12)).toEqual([180, 200, 380]);
  });

  it('never catches up after a blocked event loop', () => {
    const log = record(range(60).pipe(rateLimit(10, 200, { scheduler: time })), time);
    time.block(700);
    time.flush();
    expect([log.values.length, busiestWindow(log.times, 200), log.times[10]]).toEqual([60, 10, 700]);
  });

  it('holds the limit for the times that a slow subscriber sees', () => {
    const slow = tap(n => n % 3 === 0 && time.block(70));
    const log = record(range(30).pipe(rateLimit(2, 100, { scheduler: time }), slow), time);
    time.flush();
    expect(busiestWindow(log.times, 100)).toBe(2);
  });

  it('holds the limit of a key in the same way', () => {
    const slow = tap(n => n % 3 === 0 && time.block(70));
    const source = time.source(upTo(9).map(n => [n * 101, n]));
    const log = record(source.pipe(rateLimit(1, 100, { key: () => 'a', scheduler: time }), slow), time);
    time.flush();
    expect(busiestWindow(log.times, 100)).toBe(1);
  });

  it('makes the fourth of three a minute wait a minute, or a third of it with burst', () => {
    expect(run(range(4), 3, 60_000).times).toEqual([0, 0, 0, 60_000]);
    time = new VirtualTime();
    expect(run(range(4), 3, 60_000, { burst: 3 }).times).toEqual([0, 0, 0, 20_000]);
  });

  it('spaces evenly with burst 1, and saves nothing up while idle', () => {
    const log = run(time.source([0, 0, 1000, 1000, 1000].map(at => [at, at])), 10, 1000, { burst: 1 });
    expect(log.times).toEqual([0, 100, 1000, 1100, 1200]);
  });

  it('never lets a light value overtake a heavy one', () => {
    expect(run(of(6, 8, 1, 2), 10, 100, { weight: n => n }).times).toEqual([0, 100, 100, 200]);
  });

  it('forgives the rounding of fractional weights', () => {
    expect(run(range(4), 0.3, 100, { weight: () => 0.1 }).times).toEqual([0, 0, 0, 100]);
  });

  it('fails a value that can never fit, after those before it', () => {
    const log = run(of(10, 10, 11), 10, 100, { weight: n => n });
    expect(log.values).toEqual([10, 10]);
    expect(log.error).toEqual(new RangeError('rateLimit: weight must be at most 10 to ever fit the rate rule, got 11'));
  });

  it('gives each key a limit of its own, undefined included', () => {
    const log = run(from(['a', 'a', undefined, undefined, 'b']), 1, 100, { key: value => value });
    expect(log.timed).toEqual([
      [0, 'a'],
      [0, undefined],
      [0, 'b'],
      [100, 'a'],
      [100, undefined],
    ]);
  });

  it("remembers a key's history while it has nothing waiting", () => {
    const events = [0, 50, 300].map(at => [at, 'a']);
    expect(run(time.source(events), 1, 100, { key: value => value }).times).toEqual([0, 100, 300]);
  });

  it('passes promises and arrays on untouched', () => {
    const values = [Promise.resolve(1), [1], of(1)];
    expect(run(from(values), 5, 100).values).toEqual(values);
  });

  it('does not report the value on which the subscriber left as dropped', () => {
    const onDrop = dropLog();
    record(range(4).pipe(rateLimit(1, 100, { onDrop, scheduler: time }), take(2)));
    time.flush();
    expect(onDrop.log.map(([value]) => value)).toEqual([2, 3]);
  });

  describe('with a limiter', () => {
    it('shares the budget in order of arrival, and returns each permit on release', () => {
      const limiter = new Limiter({ concurrency: 1, rate: { limit: 1, interval: 100 }, scheduler: time });
      const logs = [range(3), range(2)].map(source => record(source.pipe(rateLimit(limiter)), time));
      time.flush();
      expect(logs.map(log => log.times)).toEqual([
        [0, 100, 200],
        [300, 400],
      ]);
      expect(limiter.stats()).toEqual(jasmine.objectContaining({ running: 0, completed: 5 }));
    });

    it('hands it the key and the weight', () => {
      const limiter = new Limiter({ perKey: { rate: { limit: 2, interval: 100 } }, scheduler: time });
      const log = record(of('a', 'a', 'b').pipe(rateLimit(limiter, { key: name => name, weight: () => 2 })), time);
      time.flush();
      expect([log.values, log.times]).toEqual([
        ['a', 'b', 'a'],
        [0, 0, 100],
      ]);
    });

    it('leaves the queue on unsubscribe', () => {
      const limiter = new Limiter({ scheduler: time });
      const source = new Subject();
      limiter.pause();
      const log = record(source.pipe(rateLimit(limiter)));
      source.next(1);
      expect(limiter.stats().waiting).toBe(1);
      log.unsubscribe();
      expect(limiter.stats().waiting).toBe(0);
    });
  });
});
