import { concat, NEVER, observable, of, Subject, take, throwError } from 'rxjs';
import { Limiter, TaskTimeoutError, WaitTimeoutError } from '../../src/index.js';
import { dropLog, never, record, throwing } from '../helpers/record.js';
import { VirtualTime } from '../helpers/virtual-time.js';
import { forEach } from './subjects.js';

describe('the task options of', () =>
  forEach(
    ({ runsTasks }) => runsTasks,
    ({ create }) => {
      const boom = new Error('boom');
      const fail = () => throwError(() => boom);
      let time, starts, tasks;
      beforeEach(() => {
        time = new VirtualTime();
        [starts, tasks] = [[], []];
      });

      const start = (work, options, source = of('a')) => {
        const project = (_value, _index, task) => (starts.push(time.elapsed), tasks.push(task), work(task));
        return record(source.pipe(create(project, { scheduler: time, ...options })), time);
      };
      const run = async (work, options, source?) => {
        const log = start(work, options, source);
        await time.advance();
        return log;
      };
      const limiterOf = options => new Limiter({ scheduler: time, ...options });

      it('follow a promise that is also an observable as an observable', async () => {
        const values = of(1, 2);
        const [subscribe, lift] = [values.subscribe.bind(values), values.lift.bind(values)];
        const both = Object.assign(Promise.resolve(0), { subscribe, lift, [observable]: () => values });
        expect((await run(() => both, {})).values).toEqual([1, 2]);
      });

      describe('signal', () => {
        it('is not aborted after success, even when the subscriber leaves on that result', async () => {
          const onDrop = dropLog();
          const project = async (_value, _index, task) => task;
          const log = record(concat(of(1), NEVER).pipe(create(project, { onDrop, scheduler: time }), take(1)));
          await time.advance();
          expect([log.values[0].signal.aborted, onDrop.log]).toEqual([false, []]);
        });

        it('is made on first read, already aborted if that is late', () => {
          const construct = spyOn(globalThis, 'AbortController').and.callThrough();
          start(never, {}).unsubscribe();
          expect(construct).not.toHaveBeenCalled();
          expect([tasks[0].signal.aborted, tasks[0].signal === tasks[0].signal]).toEqual([true, true]);
        });
      });

      describe('timeout', () => {
        it('fails the attempt and aborts its signal with the same error', async () => {
          const { error, endedAt } = await run(never, { timeout: 50 });
          expect(error).toBeInstanceOf(TaskTimeoutError);
          expect([error.name, error.timeout, endedAt]).toEqual(['TaskTimeoutError', 50, 50]);
          expect(tasks[0].signal.reason).toBe(error);
        });

        it('unsubscribes from an observable, and ignores what it says on being aborted', async () => {
          const inner = new Subject();
          const work = ({ signal }) => (signal.addEventListener('abort', () => inner.next('late')), inner);
          const log = await run(work, { timeout: 50 });
          expect([log.values, log.error.name, inner.observed]).toEqual([[], 'TaskTimeoutError', false]);
        });

        it('names the operator, the label and the key', async () => {
          const { error } = await run(never, { timeout: 50, label: 'save', key: () => 7 });
          expect(error.message).toMatch(
            /of 50 ms \((concurrentMap|serialQueue|dependencyMap|latestOnly), label "save", key 7\)$/,
          );
          expect([error.label, error.key]).toEqual(['save', 7]);
        });

        it('does not count the wait for a permit', async () => {
          const limiter = limiterOf();
          limiter.pauseFor(500);
          expect((await run(() => time.sleep(40, 'ok'), { timeout: 50, limiter })).timed).toEqual([[540, 'ok']]);
        });

        it('frees the slot at once, and ignores the late outcome', async () => {
          const limiter = limiterOf({ concurrency: 1 });
          const late = [() => time.sleep(70, 'late'), () => time.sleep(70).then(throwing(boom))];
          const work = ({ attempt }) => late[attempt - 1]?.() ?? time.sleep(40, 'ok');
          expect((await run(work, { timeout: 50, retry: { count: 2, delay: 0 }, limiter })).timed).toEqual([
            [140, 'ok'],
          ]);
        });

        it('leaves no timer after a cancelled promise when there is no slot to guard', () => {
          start(never, { timeout: 50 }).unsubscribe();
          expect(time.pending).toBe(0);
        });
      });

      describe('retry', () => {
        it('backs off exponentially by default, counts attempts from 1, and ends with the last error', async () => {
          spyOn(Math, 'random').and.returnValue(0);
          const log = await run(fail, { retry: 3 });
          expect([starts, tasks.map(task => task.attempt), log.error]).toEqual([
            [0, 200, 600, 1400],
            [1, 2, 3, 4],
            boom,
          ]);
        });

        it('asks `when` and `delay`, with the error and the attempt', async () => {
          const when = jasmine.createSpy().and.returnValues(true, true, false);
          await run(fail, {
            retry: { count: 9, when, delay: (error, attempt) => (error === boom ? attempt * 10 : 0) },
          });
          expect(starts).toEqual([0, 10, 30]);
          expect(when.calls.allArgs()).toEqual([1, 2, 3].map(attempt => [boom, attempt]));
        });

        it('fails the task when they throw or give nonsense', async () => {
          const fault = new Error('fault');
          expect((await run(fail, { retry: { count: 1, when: throwing(fault) } })).error).toBe(fault);
          expect((await run(fail, { retry: { count: 1, delay: () => NaN } })).error.message).toMatch(
            /: retry.delay must be a finite non-negative number, got NaN$/,
          );
        });

        it('waits for an async `when` and `delay`, with the slot free for them to use', async () => {
          const limiter = limiterOf({ concurrency: 1 });
          const when = (_error, attempt) => limiter.run(() => time.sleep(5, attempt < 3));
          const log = await run(fail, { limiter, retry: { count: 9, when, delay: () => time.sleep(1, 10) } });
          expect([starts, log.error, log.endedAt]).toEqual([[0, 16, 32], boom, 37]);
          expect(limiter.stats()).toEqual(jasmine.objectContaining({ waiting: 0, completed: 3, failed: 1 }));
        });

        it('fails the task when they reject or resolve to nonsense', async () => {
          const fault = new Error('fault');
          for (const hook of ['when', 'delay']) {
            expect((await run(fail, { retry: { count: 1, [hook]: () => Promise.reject(fault) } })).error).toBe(fault);
          }
          expect((await run(fail, { retry: { count: 1, delay: async () => -1 } })).error).toBeInstanceOf(RangeError);
        });

        it('is not made after an unsubscribe or a clear while `when` decides', async () => {
          const limiter = limiterOf();
          const options = { limiter, retry: { count: 1, when: () => time.sleep(5, true) } };
          start(fail, options).unsubscribe();
          const cleared = start(fail, options);
          limiter.clear();
          await time.advance();
          expect([starts, cleared.error.name, limiter.stats().dropped]).toEqual([[0, 0], 'AbortError', 2]);
          expect(tasks[0].signal.aborted).toBeTrue();
        });

        it("aborts a failed attempt's signal once it is decided, but not that of a final failure", async () => {
          start(fail, { retry: { count: 1, when: () => time.sleep(5, true), delay: 100 } });
          await time.advance(4);
          expect(tasks[0].signal.aborted).toBeFalse();
          await time.advance(1);
          expect(tasks[0].signal.reason).toBe(boom);
          await time.advance();
          expect(tasks[1].signal.aborted).toBeFalse();
        });

        it('takes a permit of its own, and gives the slot back while it sleeps', async () => {
          const limiter = limiterOf({ concurrency: 1, rate: { limit: 1, interval: 1000 } });
          const log = start(({ attempt }) => (attempt < 2 ? fail() : of('ok')), {
            limiter,
            retry: { count: 1, delay: 5 },
          });
          expect(limiter.stats().running).toBe(0);
          await time.advance();
          expect([starts, log.values]).toEqual([[0, 1000], ['ok']]);
        });

        it('stops sleeping on unsubscribe', () => {
          const limiter = limiterOf();
          start(fail, { retry: 1, limiter }).unsubscribe();
          expect([time.pending, limiter.stats().waiting, limiter.stats().dropped]).toEqual([0, 0, 1]);
        });

        it('does not sleep when `when` ends the stream', async () => {
          const log = start(() => Promise.reject(boom), { retry: { count: 1, when: () => (log.unsubscribe(), true) } });
          await time.advance(0);
          expect(time.pending).toBe(0);
        });
      });

      describe('recover and settled', () => {
        it('let a stand-in follow the last attempt, outside the limiter and the timeout', async () => {
          const limiter = limiterOf({ rate: { limit: 2, interval: 1e6 } });
          const recover = (error, value) => concat(of(error), time.after(500, value));
          const log = await run(fail, { recover, limiter, timeout: 50, retry: { count: 1, delay: 0 } });
          expect([log.values, log.endedAt, log.completed, starts.length]).toEqual([[boom, 'a'], 500, true, 2]);
        });

        it('fail when the stand-in fails', async () => {
          const fault = new Error('fault');
          expect((await run(fail, { recover: throwing(fault) })).error).toBe(fault);
        });

        it('unsubscribe from the stand-in with the stream', () => {
          const spare = new Subject();
          const log = start(fail, { recover: () => spare });
          expect(spare.observed).toBeTrue();
          log.unsubscribe();
          expect(spare.observed).toBeFalse();
        });

        it('wrap each value and the failure with its input', async () => {
          const log = await run(() => concat(of(1), fail()), { settled: true });
          expect(log.values).toEqual([
            { status: 'fulfilled', value: 1, input: 'a' },
            { status: 'rejected', reason: boom, input: 'a' },
          ]);
          expect(log.completed).toBeTrue();
        });

        it('count a recovered task as fulfilled', async () => {
          const log = await run(fail, { settled: true, recover: async () => 'spare' });
          expect(log.values).toEqual([{ status: 'fulfilled', value: 'spare', input: 'a' }]);
        });

        it('emit nothing for a task that emits nothing', async () => {
          expect((await run(() => [], { settled: true })).values).toEqual([]);
        });
      });

      describe('limiter', () => {
        it('is given the key, the priority and the weight', async () => {
          const limiter = limiterOf({ rate: { limit: 5, interval: 100 } });
          limiter.pause();
          const other = record(
            limiter.schedule(() => of('other')),
            time,
          );
          const log = start(() => of('ok'), { limiter, key: value => value, priority: () => 1, weight: () => 5 });
          expect(limiter.stats('a').waiting).toBe(1);
          limiter.resume();
          await time.advance();
          expect([log.times, other.times]).toEqual([[0], [100]]);
        });

        it('is told the true cost by setWeight', async () => {
          const limiter = limiterOf({ rate: { limit: 5, interval: 100 } });
          start(({ setWeight }) => (setWeight(5), of('ok')), { limiter });
          expect(limiter.stats().nextStartIn).toBe(100);
        });

        it('is not needed for setWeight, which still checks its argument', async () => {
          expect((await run(task => (task.setWeight(5), of('ok')), {})).values).toEqual(['ok']);
          expect((await run(task => task.setWeight(-1), {})).error).toEqual(
            new RangeError('setWeight: weight must be a finite non-negative number, got -1'),
          );
        });

        it("makes a refusal the value's failure, and does not retry it", async () => {
          const limiter = limiterOf({ maxWait: 10 });
          limiter.pause();
          const log = await run(fail, { limiter, retry: 3, settled: true });
          expect(log.values[0].reason).toBeInstanceOf(WaitTimeoutError);
          expect([starts, log.endedAt, log.completed]).toEqual([[], 10, true]);
        });

        it('fails only the value whose weight is bad', async () => {
          for (const weight of [() => NaN, () => -1, () => null]) {
            const log = await run(() => of('ok'), { limiter: limiterOf(), weight, settled: true });
            expect([log.values[0].status, log.completed]).toEqual(['rejected', true]);
          }
        });

        for (const callback of ['key', 'priority', 'weight']) {
          it(`is not asked for a value whose ${callback} callback ended the stream`, () => {
            const [source, onDrop] = [new Subject(), dropLog()];
            const limiter = limiterOf({ rate: { limit: 1, interval: 100 } });
            const log = start(() => of('ok'), { limiter, onDrop, [callback]: () => (log.unsubscribe(), 1) }, source);
            source.next('a');
            expect([starts, onDrop.log, limiter.stats().nextStartIn]).toEqual([[], [['a', 'cancelled']], 0]);
          });
        }

        it('sends a throw from weight to the error channel', async () => {
          expect((await run(() => of('ok'), { limiter: limiterOf(), weight: throwing(boom) })).error).toBe(boom);
        });

        it('starts none of the waiting values with the slots that teardown frees', () => {
          const limiter = limiterOf({ concurrency: 1 });
          start(() => NEVER, { limiter, concurrency: 9, key: value => value }, of(1, 2, 3)).unsubscribe();
          expect([starts.length, limiter.stats().running, limiter.stats().waiting]).toEqual([1, 0, 0]);
        });

        it('starts none of them with the slot of a task that fails the stream', () => {
          const limiter = limiterOf({ concurrency: 1 });
          start(() => time.after(5, boom), { limiter, concurrency: 9, key: value => value }, of(1, 2, 3));
          time.flush();
          expect(starts.length).toBe(1);
        });
      });

      it('reject a priority that is no number', async () => {
        expect((await run(fail, { priority: () => NaN })).error.message).toMatch(
          /: the result of priority must be a finite number, got NaN$/,
        );
      });
    },
  ));
