import { EMPTY, NEVER, of, Subject } from 'rxjs';
import { latestOnly, Limiter } from '../../src/index.js';
import { dropLog, marbles, record } from '../helpers/record.js';
import { VirtualTime } from '../helpers/virtual-time.js';

describe('latestOnly', () => {
  let time, onDrop, starts, aborts;
  beforeEach(() => {
    time = new VirtualTime();
    onDrop = dropLog();
    [starts, aborts] = [[], []];
  });

  /** `arrivals` maps each name to its time; each task takes 500 unless `durations` says otherwise. */
  const run = (arrivals, options, { durations = {}, end = 5000 } = {}) => {
    const task = (name, _index, { signal }) => {
      starts.push([time.elapsed, name]);
      signal.addEventListener('abort', () => aborts.push([time.elapsed, name]));
      return time.after(durations[name] ?? 500, name);
    };
    const events = Object.entries(arrivals).map(([name, at]) => [at, name]);
    const log = record(time.source(events, end).pipe(latestOnly(task, { onDrop, scheduler: time, ...options })), time);
    time.flush();
    expect(log.completed).toBeTrue();
    return Object.fromEntries(log.timed.map(([at, name]) => [name, at]));
  };

  describe("in 'cancel' mode", () => {
    it(
      'unsubscribes from stale work as the new value arrives',
      marbles(({ cold, hot, expectObservable, expectSubscriptions }) => {
        const tasks = { a: cold('----A|'), b: cold('----B|') };
        expectObservable(hot('a-b|').pipe(latestOnly(name => tasks[name]))).toBe('------B|');
        expectSubscriptions(tasks.a.subscriptions).toBe('^-!');
      }),
    );

    it('aborts the running work before the new one starts', () => {
      const events = [];
      const task = (n, _, { signal }) => {
        events.push(`start ${n}`);
        signal.addEventListener('abort', () => events.push(`abort ${n}`));
        return NEVER;
      };
      record(of(1, 2).pipe(latestOnly(task, { onDrop })));
      expect([events, onDrop.log]).toEqual([['start 1', 'abort 1', 'start 2'], [[1, 'superseded']]]);
    });

    it('ignores the result of a superseded promise', async () => {
      const log = record(of(10, 20).pipe(latestOnly(delay => time.sleep(delay, delay))));
      await time.advance();
      expect(log.values).toEqual([20]);
    });

    it('keeps keys apart', () => {
      expect(run({ a1: 0, b1: 10, a2: 20 }, { key: name => name[0] })).toEqual({ b1: 510, a2: 520 });
    });

    it('never starts a value that is superseded from inside a callback', () => {
      const source = new Subject();
      const task = n => {
        starts.push(n);
        if (n === 1) [2, 3].forEach(next => source.next(next));
        return of(n);
      };
      const log = record(source.pipe(latestOnly(task, { onDrop })));
      source.next(1);
      expect([starts, log.values, onDrop.log.length]).toEqual([[1, 3], [3], 2]);
    });

    it('does not call a task superseded when its own result brings the next value', async () => {
      const source = new Subject();
      source.pipe(latestOnly(async n => n, { onDrop })).subscribe(n => n < 2 && source.next(n + 1));
      source.next(0);
      await time.advance();
      expect(onDrop.log).toEqual([]);
    });
  });

  describe("in 'trailing' mode", () => {
    it('runs the first and the newest', () => {
      expect(run({ a: 0, b: 100, c: 200 }, { mode: 'trailing' }, { end: 200 })).toEqual({ a: 500, c: 1000 });
      expect([onDrop.log, aborts]).toEqual([[['b', 'superseded']], []]);
    });

    it('waits for both the running work and the debounce', () => {
      expect(run({ a: 0, b: 200, c: 1050 }, { mode: 'trailing', debounce: 100 })).toEqual({ a: 600, b: 1100, c: 1650 });
    });
  });

  describe("in 'leading' mode", () => {
    it('drops what arrives while work runs', () => {
      expect(run({ a: 0, b: 100, c: 600 }, { mode: 'leading' })).toEqual({ a: 500, c: 1100 });
      expect(onDrop.log).toEqual([['b', 'busy']]);
    });

    it('is not busy during the debounce', () => {
      expect(run({ a: 0, b: 50, c: 200 }, { mode: 'leading', debounce: 100 })).toEqual({ b: 650 });
      expect(onDrop.log).toEqual([
        ['a', 'superseded'],
        ['c', 'busy'],
      ]);
    });
  });

  describe("in 'overlap' mode", () => {
    it('keeps results coming under constant input', () => {
      expect(run({ a: 0, b: 100, c: 200 }, { mode: 'overlap' })).toEqual({ a: 500, b: 600, c: 700 });
    });

    it('aborts all older work when a newer task emits, and no newer work', () => {
      const emitted = run({ a: 0, b: 100, c: 200, d: 210 }, { mode: 'overlap' }, { durations: { c: 50 } });
      expect(emitted).toEqual({ c: 250, d: 710 });
      expect(aborts).toEqual([
        [250, 'a'],
        [250, 'b'],
      ]);
      expect(onDrop.log.map(([, reason]) => reason)).toEqual(['superseded', 'superseded']);
    });

    it('lets older work go on when a newer task ends with no value', () => {
      const tasks = { a: time.after(100, 'a'), b: EMPTY, c: time.after(10, 'c') };
      const source = new Subject();
      const log = record(source.pipe(latestOnly(name => tasks[name], { mode: 'overlap', onDrop })));
      ['a', 'b'].forEach(name => source.next(name));
      expect(onDrop.log).toEqual([]);
      source.next('c');
      time.flush();
      expect([log.values, onDrop.log]).toEqual([['c'], [['a', 'superseded']]]);
    });

    for (const [how, options] of [
      ['settled', { settled: true }],
      ['recovered', { recover: () => ['stand-in'] }],
    ]) {
      it(`aborts older work when a newer value is refused by the limiter and ${how}`, () => {
        const limiter = new Limiter({ concurrency: 1, maxQueue: 0 });
        const operator = latestOnly(name => time.after(10, name), { mode: 'overlap', limiter, onDrop, ...options });
        const log = record(of('a', 'b').pipe(operator));
        time.flush();
        expect([log.values.length, onDrop.log]).toEqual([1, [['a', 'superseded']]]);
      });
    }

    it('holds back a value that was overtaken while it aborted older work', () => {
      const tasks = [new Subject(), new Subject(), new Subject()];
      const overtake = n => n === 0 && tasks[2].next('newest');
      const log = record(of(0, 1, 2).pipe(latestOnly(n => tasks[n], { mode: 'overlap', onDrop: overtake })));
      tasks[1].next('stale');
      expect(log.values).toEqual(['newest']);
    });
  });

  it('starts the values of different keys in order of arrival, even when pushed from a result', async () => {
    const [source, started] = [new Subject(), []];
    const operator = latestOnly(async name => (started.push(name), name), { mode: 'overlap', key: name => name[0] });
    source.pipe(operator).subscribe(name => name === 'a1' && ['a2', 'b1'].forEach(next => source.next(next)));
    source.next('a1');
    await time.advance();
    expect(started).toEqual(['a1', 'a2', 'b1']);
  });

  describe('with debounce', () => {
    it('starts once the key has been quiet', () => {
      expect(run({ a: 0, b: 50, c: 100 }, { debounce: 100 })).toEqual({ c: 700 });
      expect(starts).toEqual([[200, 'c']]);
    });

    it('aborts running work on arrival, not after the wait', () => {
      run({ a: 0, b: 300 }, { debounce: 100 });
      expect(aborts).toEqual([[300, 'a']]);
    });

    it('runs a pending value at once when the source completes', () => {
      expect(run({ a: 0, b: 10 }, { debounce: 1000, key: name => name }, { end: 20 })).toEqual({ a: 520, b: 520 });
    });
  });

  describe('with a limiter', () => {
    for (const mode of ['cancel', 'trailing', 'overlap']) {
      it(`charges nothing for superseded work that never started ('${mode}')`, () => {
        const limiter = new Limiter({ rate: { limit: 1, interval: 1000 }, scheduler: time });
        run({ a: 0, b: 600, c: 700, d: 800 }, { mode, limiter });
        expect(starts).toEqual([
          [0, 'a'],
          [1000, 'd'],
        ]);
      });
    }

    it("keeps a cancelled promise's slot until it settles", async () => {
      const limiter = new Limiter({ concurrency: 1, scheduler: time });
      const log = record(of('a', 'b').pipe(latestOnly(name => time.sleep(100, name), { limiter })), time);
      await time.advance();
      expect(log.timed).toEqual([[200, 'b']]);
    });

    it('does the same for any thenable', async () => {
      const limiter = new Limiter({ concurrency: 1, scheduler: time });
      const task = name => ({ then: resolve => time.sleep(100, name).then(resolve) });
      const log = record(of('a', 'b').pipe(latestOnly(task, { limiter })), time);
      await time.advance();
      expect(log.timed).toEqual([[200, 'b']]);
    });

    it('frees that slot when its timeout passes', async () => {
      const limiter = new Limiter({ concurrency: 1, scheduler: time });
      const options = { limiter, timeout: 50, scheduler: time };
      const log = record(of(900, 10).pipe(latestOnly(delay => time.sleep(delay, delay), options)), time);
      await time.advance();
      expect([log.timed, log.completed]).toEqual([[[60, 10]], true]);
    });
  });
});
