import { runScript } from '../helpers/child.js';

describe('batchLoader under zone.js in Node', () => {
  it('is driven by fakeAsync', async () => {
    expect(await runScript(new URL('../fixtures/fake-async-loader.ts', import.meta.url))).toEqual(['timed', 'full']);
  });
});
