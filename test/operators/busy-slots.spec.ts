import { NEVER, of, range } from 'rxjs';
import { concurrentMap, Limiter } from '../../src/index.js';
import { record, upTo } from '../helpers/record.js';
import { VirtualTime } from '../helpers/virtual-time.js';

describe('slots stay busy', () => {
  let time;
  beforeEach(() => (time = new VirtualTime()));
  const finishOf = (count, options, duration = 100) => {
    const log = record(range(count).pipe(concurrentMap(n => time.after(duration, n), options)), time);
    time.flush();
    return log.endedAt;
  };

  it('when every fifth of 20,000 ordered values is urgent', () => {
    expect(finishOf(20_000, { concurrency: 16, priority: n => Number(n % 5 === 0) })).toBe(125_000);
  });

  it('when values come sorted by a key whose concurrency is limited', () => {
    const limiter = new Limiter({ perKey: { concurrency: 1 }, scheduler: time });
    expect(finishOf(800, { concurrency: 16, limiter, key: n => Math.floor(n / 50) })).toBe(5000);
  });

  it('when there are more keys than slots, each held back by its rate', () => {
    const limiter = new Limiter({ perKey: { rate: { limit: 1, interval: 1000 } }, scheduler: time });
    expect(finishOf(200, { concurrency: 4, limiter, key: n => Math.floor(n / 5) }, 10)).toBe(4100);
  });

  it("when a key is paused, and its values wait where the limiter's caps do not count them", () => {
    const limiter = new Limiter({ maxQueue: 1, scheduler: time });
    limiter.pauseFor(1000, 'a');
    const options = { concurrency: 2, ordered: false, limiter, key: n => (n < 10 ? 'a' : 'b') };
    const log = record(range(14).pipe(concurrentMap(n => time.after(100, n), options)), time);
    time.flush();
    expect([log.values, log.times[3], log.endedAt]).toEqual([[10, 11, 12, 13, ...upTo(10)], 200, 1500]);
  });

  it('and a late urgent value still goes next, behind a full window at the limiter', () => {
    const limiter = new Limiter({ concurrency: 1, scheduler: time });
    const started = [];
    const work = n => (started.push(n), time.after(1, n));
    record(range(3000).pipe(concurrentMap(work, { limiter, priority: n => Number(n === 2999) })));
    time.flush(3);
    expect(started).toEqual([0, 2999, 1, 2]);
  });

  it('when another caller takes a key whose next value was about to have a slot', () => {
    const limiter = new Limiter({ perKey: { concurrency: 1 }, scheduler: time });
    const durations = { a1: 100, a2: 100, b1: 3000, c1: 100, d1: 100 };
    const starts = {};
    const work = name => ((starts[name] = time.elapsed), time.after(durations[name], name));
    record(of(...Object.keys(durations)).pipe(concurrentMap(work, { concurrency: 2, limiter, key: name => name[0] })));
    time.flush(150);
    record(limiter.schedule(() => time.after(5000), { key: 'a' }));
    time.flush();
    expect(starts).toEqual({ a1: 0, b1: 0, c1: 100, d1: 200, a2: 5150 });
  });

  it('and urgent values hold half of maxAhead, which they get back as they are emitted', () => {
    const started = [];
    const work = n => (started.push(n), time.after(1, n));
    const priority = n => Number(n % 8 >= 5);
    record(range(16).pipe(concurrentMap(work, { concurrency: 1, maxAhead: 4, priority })));
    time.flush();
    expect(started).toEqual([0, 5, 6, 1, 2, 3, 4, 7, 13, 14, 8, 9, 10, 11, 12, 15]);
  });

  it('and values whose keys are free wait in the operator, not at the limiter', () => {
    const limiter = new Limiter({ concurrency: 1, perKey: { concurrency: 2 }, scheduler: time });
    record(range(8).pipe(concurrentMap(() => NEVER, { concurrency: 4, limiter, key: n => Math.floor(n / 2) })));
    expect(limiter.stats().waiting).toBe(3);
  });
});
