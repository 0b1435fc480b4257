import { withLateTimers } from '../helpers/late-timers.js';
import { never, upTo, watch } from '../helpers/record.js';
import { useFleet } from './fleet.js';
import { LATE_MODELS, LATENESS, runModel } from './model.js';

describe('RedisStore, with timers that fire late,', () => {
  const fleet = useFleet();

  it("keeps a long task's lease while short ones are granted around each renewal", async () => {
    const lease = 3000;
    const [busy, other] = await Promise.all(upTo(2).map(() => fleet.join({ concurrency: 3 }, { lease })));
    await withLateTimers(200, async () => {
      const signal = await new Promise<AbortSignal>(resolve =>
        watch(busy.run(task => (resolve(task.signal), never()))),
      );
      for (const end = Date.now() + 1.1 * lease; Date.now() < end;) await busy.run(() => undefined);
      await busy.remaining();
      expect([(await other.remaining()).slots, signal.aborted]).toEqual([2, false]);
    });
  });

  it('keeps the limits through a faulty network, with tasks that outlast a lease', async () => {
    const seed = Number(process.env.SEED ?? 1);
    const checks = Object.entries(LATE_MODELS).map(([name, model]) => async () => {
      const { tasks, breaches } = await runModel(fleet, model, seed, 1500);
      expect(breaches).withContext(name).toEqual([]);
      expect(tasks).withContext(name).toBeGreaterThan(10);
    });
    await withLateTimers(LATENESS, () => Promise.all(checks.map(check => check())));
  });
});
