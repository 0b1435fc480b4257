import { runScript } from '../helpers/child.js';

describe('the warning that names orderWrites', () => {
  const warningsOf = names => runScript(new URL('../fixtures/write-warnings.ts', import.meta.url), names);
  const once = [jasmine.stringMatching(/throttledFetch .* orderWrites: false/)];

  it('comes once, and not where the order costs nothing or the option is set', async () => {
    const quiet = ['ordered', 'unordered', 'shortQueue', 'oneAtATime', 'slowRate', 'noRetries', 'notRetriable'];
    expect(await warningsOf([...quiet, 'bulk', 'failingBulk'])).toEqual({
      ...Object.fromEntries(quiet.map(name => [name, []])),
      bulk: once,
      failingBulk: [],
    });
  });

  for (const [when, name] of [
    ['a long queue is slower than its rate allows', 'bulkUnderRate'],
    ['a write fails after a later one has gone out', 'failsAfterLater'],
    ['a later write calls off a retry', 'failsBeforeLater'],
  ]) {
    it(`comes when ${when}`, async () => {
      expect(await warningsOf([name])).toEqual({ [name]: once });
    });
  }
});
