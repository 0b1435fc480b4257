import { firstValueFrom, of, Subject } from 'rxjs';
import { concurrentMap, latestOnly, Limiter } from '../../src/index.js';
import { record, spin, until } from '../helpers/record.js';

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

  for (const [where, run] of Object.entries({
    'an operator': runTask,
    'limiter.run': work => new Limiter().run(work),
  })) {
    it(`yields once 8 ms have passed since the start or the last yield, in ${where}`, async () => {
      let now = 1000;
      spyOn(performance, 'now').and.callFake(() => now);
      const answers = await run(async ({ checkpoint }) => {
        const seen = [];
        for (const work of [7, 1, 7, 1]) {
          now += work;
          seen.push(await yields(checkpoint()));
        }
        return seen;
      });
      expect(answers).toEqual([false, true, false, true]);
    });
  }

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
