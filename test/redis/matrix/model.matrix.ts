import { loadRelease } from '../../compat/history.js';
import { withLateTimers } from '../../helpers/late-timers.js';
import { upTo } from '../../helpers/record.js';
import { useFleet } from '../fleet.js';
import { LATE_MODELS, LATENESS, LOSSY_MODELS, MODELS, runModel } from '../model.js';

describe('through a faulty network, with processes that exit,', () => {
  const fleet = useFleet();
  const first = Number(process.env.SEED ?? 2);

  for (const [name, model] of Object.entries({ ...MODELS, ...LOSSY_MODELS, ...LATE_MODELS })) {
    const lateness = name in LATE_MODELS ? LATENESS : 0;
    for (const seed of upTo(4).map(n => first + n)) {
      it(`the limits hold with ${name}, seed ${seed}`, async () => {
        const { tasks, breaches } = await withLateTimers(lateness, () => runModel(fleet, model, seed, 4000));
        expect(breaches).toEqual([]);
        expect(tasks).toBeGreaterThan(10);
      });
    }
  }

  it('late timers find the lease that lapsed on dc0ff65', async () => {
    const build = await loadRelease('dc0ff65');
    const released = { ...fleet, join: (limits, options) => fleet.join(limits, { ...options, build }) };
    const model = LATE_MODELS['late timers and long tasks'];
    let breaches = [];
    for (let seed = first; seed < first + 20 && breaches.length === 0; seed++) {
      ({ breaches } = await withLateTimers(LATENESS, () => runModel(released, model, seed, 4000)));
    }
    expect(breaches[0]?.used).toBeGreaterThan(model.limits.perKey.concurrency);
  });
});
