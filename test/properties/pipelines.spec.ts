import { tryPipelines } from './trial.js';

describe('random pipelines, with errors, re-entrant pushes and an unsubscribe at every point', () => {
  it('end each value once, keep order and limits, and leave nothing behind', async () => {
    await expectAsync(tryPipelines(1, 400)).toBeResolved();
  }, 60_000);
});
