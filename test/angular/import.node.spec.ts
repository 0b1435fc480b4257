import { runScript } from '../helpers/child.js';

describe('rxjs-sluice/angular', () => {
  it('touches no DOM on import', async () => {
    expect(await runScript(new URL('../fixtures/angular-import.ts', import.meta.url))).toEqual([]);
  });
});
