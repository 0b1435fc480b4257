import { tryPipelines } from './trial.js';

describe('random pipelines, beside other callers, with re-entrant pushes and a throw or an unsubscribe at every point', () => {
  it('end each value once, keep order and limits, and leave nothing behind', async () => {
    await expectAsync(tryPipelines(1, 250)).toBeResolved();
  });
});
