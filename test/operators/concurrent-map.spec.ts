import { concat, EMPTY, from, NEVER, of, range, Subject, take, throwError } from 'rxjs';
import { concurrentMap, Limiter, Valve } from '../../src/index.js';
import { dropLog, marbles, record, upTo } from '../helpers/record.js';
import { VirtualTime } from '../helpers/virtual-time.js';

describe('concurrentMap', () => {
  const boom = new Error('boom');
  let time, onDrop;
  beforeEach(() => {
    time = new VirtualTime();
    onDrop = dropLog();
  });

  it(
    'runs tasks side by side and emits in input order',
    marbles(({ cold, hot, expectObservable, expectSubscriptions }) => {
      const tasks = { a: cold('------A|'), b: cold('--B|'), c: cold('-C|') };
      const source = hot('a-b-c-------|');
      expectObservable(source.pipe(concurrentMap(key => tasks[key], 2))).toBe('------A(BC)-|');
      expectSubscriptions(tasks.b.subscriptions).toBe('--^--!');
      expectSubscriptions(tasks.c.subscriptions).toBe('-----^-!');
      expectSubscriptions(source.subscriptions).toBe('^-----------!');
    }),
  );

  it(
    "passes a task's values at once from the moment it is the oldest",
    marbles(({ cold, hot, expectObservable }) => {
      const tasks = { a: cold('-1-2|'), b: cold('3-----4-5|') };
      expectObservable(hot('ab|').pipe(concurrentMap(key => tasks[key]))).toBe('-1-23--4-5|');
    }),
  );

  it(
    'emits as results come with ordered: false',
    marbles(({ cold, hot, expectObservable }) => {
      const tasks = { a: cold('-----A|'), b: cold('-B|'), c: cold('C|') };
      const operator = concurrentMap(key => tasks[key], { concurrency: 2, ordered: false });
      expectObservable(hot('abc|').pipe(operator)).toBe('--BC-A|');
    }),
  );

  it('frees a slot when its task ends, not when it is emitted', () => {
    const starts = [];
    const task = duration => (starts.push(time.elapsed), time.after(duration, duration));
    const log = record(of(300, 100, 100).pipe(concurrentMap(task, 2)), time);
    time.flush();
    expect(starts).toEqual([0, 0, 100]);
    expect(log.values).toEqual([300, 100, 100]);
    expect(log.times).toEqual([300, 300, 300]);
  });

  it('cancels nothing when the subscriber leaves on the last held value of a task that has ended', () => {
    const log = record(
      of(20, 10).pipe(
        concurrentMap(n => time.after(n, n), { onDrop }),
        take(2),
      ),
    );
    time.flush();
    expect([log.values, onDrop.log]).toEqual([[20, 10], []]);
  });

  it('does not retry a stand-in that fails', () => {
    const recover = jasmine.createSpy().and.throwError(boom);
    const retry = { count: 5, delay: 0, when: error => error === boom };
    const log = record(of(1).pipe(concurrentMap(() => throwError(() => 'other'), { retry, recover, scheduler: time })));
    time.flush();
    expect([log.error, recover.calls.count()]).toEqual([boom, 1]);
  });

  describe('when a waiting value takes over from a finished task,', () => {
    it('gives it its own index, signal and attempts', async () => {
      const seen = [];
      const task = (value, index, { attempt, signal }) => {
        seen.push({ story: `${value}${index}${attempt}`, signal });
        return value === 'b' && attempt === 1 ? Promise.reject(boom) : time.sleep(10, value);
      };
      const options = { concurrency: 1, retry: { count: 1, delay: 0 }, scheduler: time };
      const log = record(from('abcde').pipe(concurrentMap(task, options)));
      await time.advance(45);
      log.unsubscribe();
      expect(seen.map(({ story }) => story)).toEqual(['a01', 'b11', 'b12', 'c21', 'd31', 'e41']);
      expect(seen.map(({ signal }) => signal.aborted)).toEqual([false, true, false, false, false, true]);
    });

    it('does not start it if the subscriber leaves on the result before', async () => {
      const task = jasmine.createSpy().and.callFake(async value => value);
      const log = record(range(4).pipe(concurrentMap(task, { concurrency: 1, onDrop }), take(2)));
      await time.advance();
      expect([log.values, task.calls.count(), onDrop.log.map(([value]) => value)]).toEqual([[0, 1], 2, [2, 3]]);
    });

    it('first emits what was held', async () => {
      const events = [];
      const task = duration => (events.push(`start ${duration}`), time.sleep(duration, duration));
      const operator = concurrentMap(task, { maxAhead: 2 });
      of(20, 10, 5)
        .pipe(operator)
        .subscribe(value => events.push(`emit ${value}`));
      await time.advance();
      expect(events).toEqual(['start 20', 'start 10', 'emit 20', 'emit 10', 'start 5', 'emit 5']);
    });

    it('does not take the late result of a timed-out attempt for its own', async () => {
      const task = (value, _index, { attempt }) => time.sleep(value + attempt === 'a1' ? 25 : 9, value + attempt);
      const options = { concurrency: 1, timeout: 10, retry: { count: 1, delay: 10 }, scheduler: time };
      const log = record(from('abc').pipe(concurrentMap(task, options)), time);
      await time.advance();
      expect([log.values, log.times]).toEqual([
        ['a2', 'b1', 'c1'],
        [29, 38, 47],
      ]);
    });

    it('makes it take a permit of its own', async () => {
      const limiter = new Limiter({ rate: { limit: 1, interval: 100 }, scheduler: time });
      const log = record(range(4).pipe(concurrentMap(async n => n, { concurrency: 1, limiter })), time);
      await time.advance();
      expect([log.times, limiter.stats().completed]).toEqual([[0, 100, 200, 300], 4]);
    });

    it('keeps the stack flat if the tasks are synchronous', async () => {
      const depths = [];
      const task = n => (depths.push(new Error().stack.split('\n').length), n === 0 ? Promise.resolve(n) : [n]);
      const { stackTraceLimit } = Error;
      Error.stackTraceLimit = Infinity;
      record(range(9).pipe(concurrentMap(task, 1)));
      await time.advance();
      Error.stackTraceLimit = stackTraceLimit;
      expect(depths.slice(3)).toEqual(Array(6).fill(depths[2]));
    });

    it('keeps the count of the queue and the valve', async () => {
      const [source, valve] = [new Subject(), new Valve()];
      const log = record(source.pipe(concurrentMap(n => time.sleep(10, n), { concurrency: 1, maxQueue: 2, valve })));
      upTo(3).forEach(n => source.next(n));
      await time.advance(10);
      source.next(3);
      expect([valve.backlog, log.error]).toEqual([3, undefined]);
      source.next(4);
      expect(log.error.name).toBe('QueueOverflowError');
    });
  });

  it('gives each task the index of its value, and no `this`', () => {
    const log = record(
      of('a', 'b').pipe(
        concurrentMap(function (value, index) {
          return of([value, index, this]);
        }),
      ),
    );
    expect(log.values).toEqual([
      ['a', 0, undefined],
      ['b', 1, undefined],
    ]);
  });

  it('takes every kind of ObservableInput, and emits undefined like any value', async () => {
    const inputs = [
      Promise.resolve(undefined),
      [],
      [1],
      [2, 3],
      new Set([4]),
      { then: resolve => resolve(5) },
      (async function* () {
        yield 6;
      })(),
      Object.assign(of(7), { then: resolve => resolve('not a promise') }),
    ];
    const log = record(from(inputs).pipe(concurrentMap(input => input)));
    await time.advance();
    expect(log.values).toEqual([undefined, 1, 2, 3, 4, 5, 6, 7]);
    expect(log.completed).toBeTrue();
  });

  it('fails with a TypeError when a task returns something else', () => {
    expect(record(of(1).pipe(concurrentMap(() => 5))).error).toBeInstanceOf(TypeError);
  });

  describe('with a stuck head', () => {
    const startsWith = (options, count = 2100) => {
      let started = 0;
      record(range(count).pipe(concurrentMap(value => (started++, value === 0 ? NEVER : of(value)), options)));
      return started;
    };

    it('starts at most maxAhead tasks', () => expect(startsWith({ concurrency: 5, maxAhead: 7 })).toBe(7));
    it('starts no more with 20,000 waiting', () => expect(startsWith(5, 20_000)).toBe(1024));
    it('starts 1024 by default', () => expect(startsWith(5)).toBe(1024));
    it('starts four times a large concurrency by default', () => expect(startsWith(500)).toBe(2000));
    it('starts all when the concurrency is unbounded', () => expect(startsWith(undefined)).toBe(2100));
    it('starts all when unordered', () => expect(startsWith({ concurrency: 5, ordered: false })).toBe(2100));

    it('ignores maxAhead when unordered', () => expect(startsWith({ maxAhead: 1, ordered: false })).toBe(2100));

    it('does not mistake a dropped waiter for a task that left', () => {
      expect(startsWith({ concurrency: 5, maxAhead: 7, maxQueue: 3, overflow: 'drop-oldest' })).toBe(7);
    });
  });

  describe('when a task fails', () => {
    for (const [kind, extra] of [
      ['plain', {}],
      ['tracked', { maxWait: 1000 }],
    ]) {
      it(`emits a clean prefix, then the error (${kind} queue)`, () => {
        const tasks = [
          time.after(300, 'a'),
          concat(of('b'), time.after(100, boom)),
          time.after(50, 'c'),
          time.after(500, 'd'),
          time.after(1, 'e'),
        ];
        const source = new Subject();
        const log = record(source.pipe(concurrentMap(n => tasks[n], { concurrency: 3, onDrop, ...extra })), time);
        upTo(5).forEach(n => source.next(n));
        time.flush(100);
        expect(onDrop.log).toEqual([2, 3, 4].map(n => [n, 'cancelled']));
        expect(source.observed).toBeFalse();
        time.flush();
        expect(log.values).toEqual(['a', 'b']);
        expect([log.error, log.endedAt, onDrop.log.length]).toEqual([boom, 300, 3]);
      });
    }

    it("lets an earlier task's later failure win", () => {
      const earlier = new Error('earlier');
      const log = record(
        of(0, 1).pipe(concurrentMap(n => (n === 0 ? time.after(200, earlier) : throwError(() => boom)), { onDrop })),
      );
      time.flush();
      expect(log.error).toBe(earlier);
    });

    it('keeps its error when cancelling one later task makes another fail', () => {
      const tasks = upTo(3).map(() => new Subject());
      const failLast = () => tasks[2].error(new Error('later'));
      const log = record(range(3).pipe(concurrentMap(n => tasks[n], { onDrop: failLast })));
      tasks[0].error(boom);
      expect(log.error).toBe(boom);
    });

    it('reports its value as cancelled if the subscriber leaves before it hears of the error', () => {
      const tasks = [new Subject(), NEVER];
      const leave = (value, reason) => (onDrop(value, reason), log.unsubscribe());
      const log = record(of(0, 1).pipe(concurrentMap(n => tasks[n], { ordered: false, onDrop: leave })));
      tasks[0].error(boom);
      expect([log.error, onDrop.log.map(([value]) => value)]).toEqual([undefined, [1, 0]]);
    });

    it('does the same for a value whose priority threw', () => {
      const source = new Subject();
      const leave = (value, reason) => (onDrop(value, reason), log.unsubscribe());
      const log = record(source.pipe(concurrentMap(() => NEVER, { priority: n => n || NaN, onDrop: leave })));
      for (const n of [1, 0]) source.next(n);
      expect([log.error, onDrop.log.map(([value]) => value)]).toEqual([undefined, [1, 0]]);
    });

    it('fails at once when unordered', () => {
      const task = n => (n === 0 ? NEVER : time.after(10, boom));
      const log = record(of(0, 1).pipe(concurrentMap(task, { ordered: false, onDrop })), time);
      time.flush();
      expect([log.error, log.endedAt, onDrop.log]).toEqual([boom, 10, [[0, 'cancelled']]]);
    });
  });

  it('counts a held result as cancelled when the subscriber leaves, but not one that it took', async () => {
    const log = record(
      of(30, 10, 20).pipe(
        concurrentMap(delay => time.sleep(delay, delay), { onDrop }),
        take(2),
      ),
    );
    await time.advance();
    expect([log.values, onDrop.log]).toEqual([[30, 10], [[20, 'cancelled']]]);
  });

  it('keeps the order of a task that emits while its held values are let out', () => {
    const [first, second] = [new Subject(), new Subject()];
    const seen = [];
    of(first, second)
      .pipe(concurrentMap(task => task))
      .subscribe(value => seen.push(value) === 1 && second.next(3));
    second.next(1);
    second.next(2);
    first.complete();
    expect(seen).toEqual([1, 2, 3]);
  });

  it('passes over tasks that emit nothing', () => {
    const log = record(
      range(4).pipe(concurrentMap(n => [time.after(5, 'a'), concat(of('b'), EMPTY), EMPTY, of('c', 'd')][n])),
    );
    time.flush();
    expect([log.values, log.completed]).toEqual([['a', 'b', 'c', 'd'], true]);
  });

  it('gives each value of a backlog its own maxWait, and starts the first that has time left', () => {
    const source = time.source([0, 1, 2, 2, 30, 40, 45].map((at, n) => [at, n]));
    const drops = [];
    const options = { concurrency: 1, maxWait: 25, scheduler: time, onDrop: n => drops.push([time.elapsed, n]) };
    const log = record(source.pipe(concurrentMap(n => time.after(n ? 10 : 50, n), options)), time);
    time.flush();
    expect(drops).toEqual([
      [26, 1],
      [27, 2],
      [27, 3],
      [70, 6],
    ]);
    expect([log.values, log.endedAt, time.pending]).toEqual([[0, 4, 5], 70, 0]);
  });

  it('holds every result of a task that waits its turn, however few tasks maxAhead allows', () => {
    const first = new Subject();
    const log = record(of(first, range(500)).pipe(concurrentMap(task => task, { maxAhead: 2 })));
    expect(log.values).toEqual([]);
    first.complete();
    expect(log.values).toEqual(upTo(500));
  });

  it('passes a source error on at once, after whatever it has emitted by then', () => {
    const source = concat(
      time.source(
        [1, 2, 3].map(n => [0, n]),
        15,
      ),
      throwError(() => boom),
    );
    const log = record(source.pipe(concurrentMap(n => time.after(n * 6, n), { onDrop })), time);
    time.flush();
    expect([log.values, log.error, log.endedAt, onDrop.log]).toEqual([[1, 2], boom, 15, [[3, 'cancelled']]]);
  });

  describe('with priorities', () => {
    const startOrder = (count, options) => {
      const started = [];
      const task = n => (started.push(n), time.after(10, n));
      const log = record(range(count).pipe(concurrentMap(task, { priority: n => n, scheduler: time, ...options })));
      time.flush();
      expect([log.values, log.completed]).toEqual([upTo(count), true]);
      return started;
    };

    it('starts the most urgent first, and still emits in order', () => {
      expect(startOrder(4, { concurrency: 1 })).toEqual([0, 3, 2, 1]);
    });

    it('keeps the last room for the oldest value, and so never deadlocks', () => {
      expect(startOrder(6, { concurrency: 1, maxAhead: 3 })).toEqual([0, 5, 4, 1, 2, 3]);
    });

    it('lets urgent values hold half of maxAhead, or what would leave every slot filled', () => {
      const jumpers = options => startOrder(100, options).indexOf(options.concurrency) - options.concurrency;
      expect(jumpers({ concurrency: 1, maxAhead: 20 })).toBe(10);
      expect(jumpers({ concurrency: 15, maxAhead: 20 })).toBe(5);
    });

    it('never deadlocks at a limiter either', () => {
      const limiter = new Limiter({ concurrency: 1, scheduler: time });
      expect(startOrder(50, { maxAhead: 4, limiter }).length).toBe(50);
    });

    it('still runs the earlier values when an urgent one fails', () => {
      const task = n => time.after(10, n === 2 ? boom : n);
      const log = record(range(3).pipe(concurrentMap(task, { concurrency: 1, priority: n => n })));
      time.flush();
      expect([log.values, log.error]).toEqual([[0, 1], boom]);
    });
  });
});
