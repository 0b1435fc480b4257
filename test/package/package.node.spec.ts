import { readFileSync } from 'node:fs';
import { bundle, bundles } from '../../projects/bench/size.js';
import { publicApi, SNAPSHOT } from '../../scripts/public-api.js';
import { typeErrors } from '../helpers/type-check.js';

describe('the built package', () => {
  it('infers its types', () => {
    expect(typeErrors(['test/package/inference.ts'])).toEqual([]);
  });

  it('has the public types of its snapshot (`npm run api` rewrites it), and no `any` among them', () => {
    const api = publicApi();
    expect(api.split('\n')).toEqual(readFileSync(SNAPSHOT, 'utf8').split(/\r?\n/));
    expect(api).not.toMatch(/\bany\b/);
  });

  it('bundles Limiter with no operator', async () => {
    const named = bundles.filter(({ budget }) => budget);
    const texts = await Promise.all(named.map(async ({ imports }) => (await bundle(imports)).text));
    expect(named.filter((_, index) => texts[index].includes('whenIdle')).map(({ name }) => name)).toEqual([
      'Limiter',
      'provideThrottle',
    ]);
  });

  it('adds no more than 8 kB to Limiter with its tabs entry', async () => {
    const limiter = "export { Limiter } from 'rxjs-sluice';";
    const [alone, both] = await Promise.all([bundle(limiter), bundle(`${limiter} export * from 'rxjs-sluice/tabs';`)]);
    expect(both.kB - alone.kB).toBeLessThanOrEqual(8);
  });

  for (const { name, imports, budget, ceiling = budget } of bundles.filter(entry => entry.budget)) {
    it(`does not grow past ${ceiling} kB for ${name}`, async () => {
      expect((await bundle(imports)).kB).toBeLessThanOrEqual(ceiling);
    });
  }
});
