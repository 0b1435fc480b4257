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

  it('does not bundle Limiter with concurrentMap', async () => {
    const [alone, whole] = await Promise.all(bundles.slice(0, 2).map(({ imports }) => bundle(imports)));
    expect([alone.text.includes('pauseFor'), whole.text.includes('pauseFor')]).toEqual([false, true]);
  });

  for (const { name, imports, ceiling } of bundles.filter(entry => entry.ceiling)) {
    it(`does not grow past ${ceiling} kB for ${name}`, async () => {
      expect((await bundle(imports)).kB).toBeLessThanOrEqual(ceiling);
    });
  }
});
