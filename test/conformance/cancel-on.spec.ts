import { EMPTY, filter, NEVER, Observable, of, Subject, throwError } from 'rxjs';
import { concurrentMap, dependencyMap, latestOnly, Limiter, serialQueue } from '../../src/index.js';
import { dropLog, marbles, record, throwing, upTo } from '../helpers/record.js';
import { VirtualTime } from '../helpers/virtual-time.js';
import { forEach } from './subjects.js';

describe('cancelOn', () => {
  const boom = new Error('boom');
  let time, source, removed, onDrop, started;
  beforeEach(() => {
    [time, source, removed, onDrop, started] = [new VirtualTime(), new Subject(), new Subject(), dropLog(), []];
  });
  const cancelOn = value => removed.pipe(filter(which => which === value || which === 'all'));
  const slow = value => time.after(100, value);
  const feed = (create, values, options = {}, work = slow) => {
    const task = (value, _index, own) => (started.push(value), work(value, own));
    const log = record(source.pipe(create(task, { scheduler: time, onDrop, cancelOn, ...options })), time);
    for (const value of values) source.next(value);
    return log;
  };
  const cancelled = (...values) => values.map(value => [value, 'cancelled']);

  forEach(
    ({ runsTasks }) => runsTasks,
    ({ create, queues }) => {
      /** Cancels 'a', sends 'z', and checks that the stream has gone on and left nothing behind. */
      const cancelAndGoOn = log => {
        removed.next('a');
        expect([onDrop.log, removed.observed]).toEqual([cancelled('a'), false]);
        source.next('z');
        source.complete();
        time.flush();
        expect([log.values, log.completed, removed.observed, time.pending]).toEqual([['z'], true, false, 0]);
      };

      it('stops a running task', () => {
        let signal;
        const log = feed(create, ['a'], {}, (value, task) => ((signal ??= task.signal), slow(value)));
        cancelAndGoOn(log);
        expect(signal.aborted).toBeTrue();
      });

      it('takes a value out of the line at the limiter, at no cost in rate', () => {
        const limiter = new Limiter({ rate: { limit: 1, interval: 1e6 }, scheduler: time });
        limiter.pauseFor(50);
        const log = feed(create, ['a'], { limiter });
        cancelAndGoOn(log);
        expect([started, log.times]).toEqual([['z'], [150]]);
      });

      it('ends the sleep between retries', () => {
        const work = value => (value === 'a' ? throwError(() => boom) : slow(value));
        cancelAndGoOn(feed(create, ['a'], { retry: { count: 5, delay: 500 } }, work));
        expect(started).toEqual(['a', 'z']);
      });

      it('takes a signal, passes its reason on, and leaves no listener', () => {
        const controllers = { a: new AbortController(), z: new AbortController() };
        const remove = spyOn(controllers.z.signal, 'removeEventListener');
        let signal;
        const work = (value, task) => ((signal ??= task.signal), slow(value));
        const log = feed(create, ['a'], { cancelOn: value => controllers[value].signal }, work);
        controllers.a.abort(boom);
        source.next('z');
        time.flush();
        expect([signal.reason, onDrop.log, log.values, remove.calls.count()]).toEqual([boom, cancelled('a'), ['z'], 1]);
      });

      it('never starts a value that is cancelled as it comes, and disturbs no other for it', () => {
        const triggers = { aborted: AbortSignal.abort(), emitted: of(1), a: EMPTY };
        const log = feed(create, ['a', 'aborted', 'emitted'], { cancelOn: value => triggers[value] });
        time.flush();
        expect([started, log.values, onDrop.log]).toEqual([['a'], ['a'], cancelled('aborted', 'emitted')]);
      });

      it('leaves no listener when the subscriber leaves', () => {
        feed(create, ['a', 'b']).unsubscribe();
        expect([removed.observed, time.pending]).toEqual([false, 0]);
      });

      it('fails the stream if it throws, fails, or gives something else', () => {
        const errorOf = cancelOn => feed(create, ['a'], { cancelOn }).error;
        expect([errorOf(throwing(boom)), errorOf(() => throwError(() => boom))]).toEqual([boom, boom]);
        expect(errorOf(() => new AbortController()).message).toMatch(
          /: the result of cancelOn must be an Observable or an AbortSignal, got an object$/,
        );
      });

      if (!queues) return;

      it('takes a value out of the queue', () => {
        const log = feed(create, ['a', 'b', 'c']);
        removed.next('b');
        time.flush();
        expect([started, log.times, onDrop.log]).toEqual([['a', 'c'], [100, 200], cancelled('b')]); // prettier-ignore
      });

      for (const where of ['the operator', 'the limiter']) {
        it(`starts none of the values that one event cancels, with the concurrency on ${where}`, async () => {
          const limiter = new Limiter({ concurrency: 1, scheduler: time });
          const options = where === 'the limiter' ? { limiter, key: value => value, concurrency: Infinity } : {};
          feed(create, ['a', 'b', 'c', 'keep'], { ...options, cancelOn: v => (v === 'keep' ? NEVER : cancelOn(v)) });
          removed.next('all');
          await Promise.resolve();
          expect([started, onDrop.log]).toEqual([['a', 'keep'], cancelled('a', 'b', 'c')]);
        });
      }
    },
  );

  it('drops a result that is held for order, and lets those behind a cancelled one out', () => {
    const log = feed(concurrentMap, [500, 10, 20, 30], {}, duration => time.after(duration, duration));
    time.flush(100);
    removed.next(20);
    removed.next(500);
    time.flush();
    expect([log.values, log.times, onDrop.log]).toEqual([[10, 30], [100, 100], cancelled(20, 500)]); // prettier-ignore
  });

  it('does not hide a failure that waits its turn', () => {
    const log = feed(concurrentMap, ['a', 'bad'], {}, value => (value === 'bad' ? time.after(1, boom) : slow(value)));
    time.flush(10);
    removed.next('bad');
    time.flush();
    expect([log.values, log.error]).toEqual([['a'], boom]);
  });

  for (const when of ['later', 'as it comes']) {
    it(`fails what depends on a value that is cancelled ${when}`, () => {
      const links = { id: id => id, dependsOn: id => (id === 'b' ? ['a'] : []), settled: true };
      const trigger = when === 'later' ? cancelOn : id => (id === 'a' ? of(1) : NEVER);
      const log = feed(dependencyMap, ['b', 'a'], { ...links, cancelOn: trigger });
      removed.next('a');
      time.flush();
      expect(log.values.map(({ reason }) => [reason.problem, reason.ids])).toEqual([['failed', ['a']]]);
    });
  }

  it("follows a value that has taken over an older one's place at the limiter", () => {
    const limiter = new Limiter({ scheduler: time });
    limiter.pauseFor(50);
    feed(latestOnly, ['a'], { mode: 'live', limiter });
    time.flush(10);
    source.next('b');
    removed.next('a');
    expect(onDrop.log).toEqual([['a', 'superseded']]);
    removed.next('b');
    time.flush();
    expect([started, onDrop.log.at(-1), removed.observed]).toEqual([[], ['b', 'cancelled'], false]);
  });

  it('adds one listener to a signal that many values share', () => {
    const { signal } = new AbortController();
    const add = spyOn(signal, 'addEventListener').and.callThrough();
    feed(serialQueue, upTo(50), { cancelOn: () => signal }, () => new Observable());
    expect(add).toHaveBeenCalledTimes(1);
  });

  it(
    'starts the next value in the same frame of a marble test',
    marbles(({ cold, hot, expectObservable }) => {
      const stop = hot('---x');
      const queue = serialQueue(value => cold('-----(v|)', { v: value }), {
        cancelOn: v => (v === 'a' ? stop : NEVER),
      });
      expectObservable(hot('ab|').pipe(queue)).toBe('--------(b|)');
    }),
  );
});
