import { upTo } from '../../helpers/record.js';
import { useFleet } from '../fleet.js';
import { LOSSY_MODELS, MODELS, runModel } from '../model.js';

describe('through a faulty network, with processes that exit,', () => {
  const fleet = useFleet();
  const first = Number(process.env.SEED ?? 2);

  for (const [name, model] of Object.entries({ ...MODELS, ...LOSSY_MODELS })) {
    for (const seed of upTo(4).map(n => first + n)) {
      it(`the limits hold with ${name}, seed ${seed}`, async () => {
        const { tasks, breaches } = await runModel(fleet, model, seed, 4000);
        expect(breaches).toEqual([]);
        expect(tasks).toBeGreaterThan(10);
      });
    }
  }
});
