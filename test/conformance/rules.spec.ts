import { NEVER, Observable, of, range, Subject, take, tap } from 'rxjs';
import { dropLog, marbles, record, throwing, upTo } from '../helpers/record.js';
import { settle, VirtualTime } from '../helpers/virtual-time.js';
import { forEach, HOLD } from './subjects.js';

// Rule 6, the cost per value, is a matter for the benchmarks; here a large backlog only has to drain.
// Rule 8's argument checks are in arguments.spec.ts, and rule 4's memory in memory.node.spec.ts.
describe('every operator:', () =>
  forEach(
    () => true,
    ({ create, runsTasks, queues, keyed, dropsWhileBusy }) => {
      const boom = new Error('boom');
      /** Makes the operators that hold values back let them all through. */
      const unhindered = { limit: 1e9 };
      let time, onDrop, source;
      beforeEach(() => {
        time = new VirtualTime();
        onDrop = dropLog();
        source = new Subject();
      });

      const atOnce = value => [value];
      const slow = value => time.after(HOLD, value);
      const operator = (task = slow, options = {}) => create(task, { scheduler: time, onDrop, ...options });
      const feed = (values, task?, options?) => {
        const log = record(source.pipe(operator(task, options)), time);
        for (const value of values) source.next(value);
        return log;
      };
      const accountedFor = log => [...log.values, ...onDrop.log.map(([value]) => value)].sort((a, b) => a - b);

      it("leaves a source that, like Angular's EventEmitter, wraps its observer", () => {
        const subscribe = source.subscribe.bind(source);
        source.subscribe = observer => subscribe(value => observer.next(value));
        const log = feed([1]);
        log.unsubscribe();
        expect([accountedFor(log), source.observed]).toEqual([[1], false]);
      });

      it('hears nothing from a source after its end', () => {
        const unruly = new Observable(subscriber => {
          subscriber.next(1);
          subscriber.complete();
          subscriber.next(2);
          subscriber.error(boom);
        });
        const log = record(unruly.pipe(operator()));
        time.flush();
        expect([log.values, log.completed, onDrop.log]).toEqual([[1], true, []]);
      });

      it('keeps its state per subscription', () => {
        const shared = of(1, 2, 3).pipe(operator());
        const [first, second] = [record(shared, time), record(shared, time)];
        time.flush();
        expect(first.timed.length).toBeGreaterThan(0);
        expect(second.timed).toEqual(first.timed);
      });

      it('completes for an empty source', () => {
        expect(record(of().pipe(operator())).completed).toBeTrue();
      });

      for (const [ending, end] of Object.entries({
        completion: () => source.complete(),
        'a source error': () => source.error(boom),
        unsubscribing: log => log.unsubscribe(),
      })) {
        it(`ends each value in exactly one way, and leaves no timer, on ${ending}`, () => {
          const log = feed(upTo(5));
          time.flush(HOLD / 2);
          end(log);
          if (ending !== 'completion') expect(time.pending).toBe(0);
          time.flush();
          expect(accountedFor(log)).toEqual(upTo(5));
          expect([log.completed, log.error]).toEqual([
            ending === 'completion',
            ending === 'a source error' ? boom : undefined,
          ]);
          expect(source.observed).toBeFalse();
        });
      }

      it('stops a synchronous source', () => {
        let produced = 0;
        const endless = range(Infinity).pipe(tap(() => produced++));
        const log = record(endless.pipe(operator(atOnce, unhindered), take(3)));
        expect([log.values, produced]).toEqual([[0, 1, 2], 3]);
      });

      it('does not touch the source for a subscriber that has already left', () => {
        const subscribe = jasmine.createSpy();
        new Observable(subscriber => {
          subscriber.complete();
          new Observable(subscribe).pipe(operator()).subscribe(subscriber);
        }).subscribe();
        expect(subscribe).not.toHaveBeenCalled();
      });

      it('has no timer while idle', () => {
        feed([1], slow, { timeout: 10 * HOLD, maxWait: 10 * HOLD });
        time.flush(HOLD);
        expect(time.pending).toBe(0);
      });

      it('is stack-safe for 20,000 synchronous tasks behind a slow one', () => {
        const log = feed(upTo(20_000), value => (value === 0 ? slow(0) : of(value)), unhindered);
        source.complete();
        time.flush();
        expect([accountedFor(log).length, log.completed]).toEqual([20_000, true]);
      });

      it('is stack-safe when the subscriber feeds the source 20,000 times', () => {
        let last;
        const feedback = value => (last = value) < 20_000 && source.next(value + 1);
        source.pipe(operator(atOnce, unhindered)).subscribe(feedback);
        source.next(0);
        expect([last, onDrop.log]).toEqual(dropsWhileBusy ? [0, [[1, 'busy']]] : [20_000, []]);
      });

      it('loses no value when a callback ends the stream as the value comes in', () => {
        const log = feed([], slow, { key: () => log.unsubscribe() });
        source.next(1);
        expect([onDrop.log, time.pending]).toEqual([[[1, 'cancelled']], 0]);
      });

      it(
        'takes its time from TestScheduler with no option',
        marbles(({ cold, hot, expectObservable }) => {
          const output = hot(runsTasks ? 'a 300ms |' : 'ab 299ms |').pipe(
            create(value => cold('100ms (x|)', { x: value })),
          );
          expectObservable(output).toBe(
            runsTasks ? '100ms a 200ms |' : queues ? 'a 99ms b 200ms |' : '100ms (ab) 197ms |',
          );
        }),
      );

      it('is not stalled by a clock set backwards', () => {
        const log = feed([1, 2], slow, { timeout: 10 * HOLD });
        time.flush(HOLD / 2);
        time.skew = -3_600_000;
        source.complete();
        time.flush();
        expect(log.completed).toBeTrue();
        expect(log.endedAt).toBeLessThanOrEqual(2 * HOLD);
      });

      it('waits beyond 2^31 ms', () => {
        const long = 2 ** 32 + 5;
        const log = feed(runsTasks ? [1] : [1, 2], () => NEVER, { hold: long, timeout: runsTasks ? long : undefined });
        time.flush();
        expect(runsTasks ? log.endedAt : log.times.at(-1)).toBe(long);
        expect(time.longestTimer).toBeLessThan(2 ** 31);
      });

      it('sends a throw from `key` to the error channel', () => {
        expect(feed([1], slow, { key: throwing(boom) }).error).toBe(boom);
      });

      it('reports every value even though onDrop throws', () => {
        const log = feed(upTo(2), slow, {
          key: value => value % 2,
          onDrop: (value, reason) => {
            onDrop(value, reason);
            throw boom;
          },
        });
        log.unsubscribe();
        expect(accountedFor(log)).toEqual(upTo(2));
      });

      if (keyed) {
        it('compares keys as a Map does', () => {
          const object = {};
          const keys = [NaN, NaN, 0, -0, object, object, {}, '0'];
          const log = feed(upTo(keys.length), slow, { key: index => keys[index] });
          time.flush(runsTasks ? HOLD : 0);
          expect(log.values.length).toBe(5);
        });
      }

      if (!runsTasks) return;

      it('aborts the signal and unsubscribes from the task on unsubscribe', () => {
        const inner = new Subject();
        let signal;
        feed([1], (_value, _index, task) => (({ signal } = task), inner)).unsubscribe();
        expect([signal.aborted, signal.reason.name, inner.observed]).toEqual([true, 'AbortError', false]);
      });

      it('stops a synchronous task', () => {
        expect(
          record(
            of(1).pipe(
              operator(() => range(Infinity)),
              take(2),
            ),
          ).values,
        ).toEqual([0, 1]);
      });

      it('does not subscribe to the task of a value that was cancelled while it was made', () => {
        const subscribe = jasmine.createSpy();
        const log = feed([], () => (log.unsubscribe(), new Observable(subscribe)));
        source.next(1);
        expect(subscribe).not.toHaveBeenCalled();
      });

      it('cancels the rest even though one teardown throws', () => {
        const log = feed([1, 2], () => new Observable(() => throwing(boom)), { key: value => value });
        log.unsubscribe();
        expect(accountedFor(log)).toEqual([1, 2]);
      });

      it('sends a throw from the task to the error channel, and does not report that value as dropped', () => {
        expect([feed([1], throwing(boom)).error, onDrop.log]).toEqual([boom, []]);
      });

      it("swallows a cancelled task's late rejection", async () => {
        let reject;
        const log = feed([1], () => new Promise((_resolve, fail) => (reject = fail)));
        log.unsubscribe();
        // Jasmine fails the spec on an unhandled rejection.
        reject(boom);
        await settle();
        await settle();
        expect(log.error).toBeUndefined();
      });
    },
  ));
