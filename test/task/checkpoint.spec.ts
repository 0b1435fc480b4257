import { firstValueFrom, lastValueFrom, of, range, Subject } from 'rxjs';
import { concurrentMap, latestOnly, Limiter, serialQueue } from '../../src/index.js';
import { settle } from '../helpers/virtual-time.js';
import { record, spin, until, watch } from '../helpers/record.js';
import { watchSlices } from '../helpers/slices.js';

describe('task.checkpoint', () => {
  const runTask = work => firstValueFrom(of(1).pipe(concurrentMap((_value, _index, task) => work(task))));

  /** Whether the promise needs more than microtasks. */
  async function yields(promise) {
    let isDone = false;
    promise.then(() => (isDone = true));
    for (let tick = 0; tick < 10; tick++) await undefined;
    const didYield = !isDone;
    await promise;
    return didYield;
  }

  let eras = 0;

  /** Takes over the clock, far from any time that it has shown, at the start of a time slice. */
  async function freshSlice() {
    const clock = { now: ++eras * 1e9 };
    spyOn(performance, 'now').and.callFake(() => clock.now);
    await runTask(task => task.checkpoint());
    return clock;
  }

  for (const [where, run] of Object.entries({
    'an operator': runTask,
    'limiter.run': work => new Limiter().run(work),
  })) {
    it(`yields once 8 ms have passed since the last yield, in ${where}`, async () => {
      const clock = await freshSlice();
      const answers = await run(async ({ checkpoint }) => {
        const seen = [];
        for (const work of [7, 1, 7, 1]) {
          clock.now += work;
          seen.push(await yields(checkpoint()));
        }
        return seen;
      });
      expect(answers).toEqual([false, true, false, true]);
    });
  }

  /** Runs 400 steps of 1 ms through the operator, and gives the work done between turns of the event loop. */
  async function slicesOf(tasks, operatorFor) {
    const clock = await freshSlice();
    const slices = watchSlices();
    const work = async task => {
      for (let step = 0; step < 400 / tasks; step++) {
        await task.checkpoint();
        clock.now++;
        slices[slices.length - 1]++;
      }
    };
    await lastValueFrom(range(tasks).pipe(operatorFor(work)));
    return slices;
  }

  for (const [form, projectOf] of Object.entries({
    'names its task': work => (_value, _index, task) => work(task),
    'takes rest parameters':
      work =>
      (...args) =>
        work(args[2]),
  })) {
    it(`yields every 8 ms across short tasks, whose function ${form}`, async () => {
      expect(await slicesOf(400, work => serialQueue(projectOf(work)))).toEqual(Array(50).fill(8));
    });
  }

  it('shares the time among tasks that run side by side', async () => {
    const slices = await slicesOf(100, work => concurrentMap((_value, _index, task) => work(task), 100));
    // All hundred pass their first checkpoint before any of them has worked.
    expect(Math.max(...slices.slice(1))).toBeLessThanOrEqual(16);
  });

  it('is unharmed by a test that ended while it waited for a fake timer', async () => {
    const clock = await freshSlice();
    const { MessageChannel } = globalThis;
    let abandoned;
    globalThis.MessageChannel = undefined;
    try {
      clock.now += 8;
      jasmine.clock().withMock(() => (abandoned = watch(runTask(task => task.checkpoint()))));
      expect(await runTask(task => yields(task.checkpoint()))).toBeTrue();
      expect(await runTask(task => yields(task.checkpoint()))).toBeFalse();
    } finally {
      globalThis.MessageChannel = MessageChannel;
    }
    await settle();
    expect(abandoned.state).toBe('pending');
  });

  it('still yields after a fake clock has run ahead of the real one', async () => {
    const clock = await freshSlice();
    clock.now -= 1000;
    expect(await runTask(task => yields(task.checkpoint()))).toBeTrue();
  });

  it('yields with time left when another task is already waiting for the event loop', async () => {
    const tired = runTask(task => (spin(9), task.checkpoint()));
    expect(await runTask(task => yields(task.checkpoint()))).toBeTrue();
    await tired;
  });

  it('lets a timer stop a loop that never ends by itself', async () => {
    const source = new Subject();
    let reason;
    const draw = async (value, _index, task) => {
      try {
        while (value === 'stale') {
          spin(1);
          await task.checkpoint();
        }
      } catch (error) {
        reason = error;
      }
      return value;
    };
    const log = record(source.pipe(latestOnly(draw)));
    source.next('stale');
    setTimeout(() => source.next('fresh'));
    await until(() => reason);
    expect([reason.name, log.values]).toEqual(['AbortError', ['fresh']]);
  });

  it('lets a task go on in each slice, even if the clock uses the slice up', async () => {
    let now = ++eras * 1e9;
    spyOn(performance, 'now').and.callFake(() => (now += 10));
    const twoSteps = async task => [await yields(task.checkpoint()), await yields(task.checkpoint())];
    expect(await runTask(twoSteps)).toEqual([true, true]);
  });

  it('lets no stale task of a burst go on, even with time left in the slice', async () => {
    await freshSlice();
    const worked = [];
    const work = async (value, _index, task) => worked.push(await task.checkpoint().then(() => value));
    await lastValueFrom(range(1000).pipe(latestOnly(work)));
    expect(worked).toEqual([999]);
  });

  it('rejects at once when the task is already aborted', async () => {
    let task;
    record(of(1).pipe(concurrentMap((...args) => (([, , task] = args), new Subject())))).unsubscribe();
    const rejection = task.checkpoint().catch(error => error);
    expect([await yields(rejection), await rejection]).toEqual([false, task.signal.reason]);
  });

  it('yields by timer where there is no MessageChannel', async () => {
    const { MessageChannel } = globalThis;
    const result = runTask(task => {
      spin(9);
      globalThis.MessageChannel = undefined;
      const checkpoint = task.checkpoint();
      globalThis.MessageChannel = MessageChannel;
      return yields(checkpoint);
    });
    expect(await result).toBeTrue();
  });
});
