import { runScript } from '../helpers/child.js';

const fixture = name => new URL(`../fixtures/${name}.ts`, import.meta.url);

describe('memory:', () => {
  for (const [scenario, count] of [
    ['serialQueue', 100_000],
    ['latestOnly', 100_000],
    ['rateLimit', 100_000],
    ['batchWindow', 100_000],
    ['a stuck queue that drops', 200_000],
    ['a long rate history', 200_000],
    ['waiters that leave', 200_000],
    ["a limiter's keys", 1_000_000],
  ]) {
    it(`nothing is kept of ${count} values used once each, in ${scenario}`, async () => {
      const kept = await runScript(
        fixture('retention'),
        [scenario, count],
        ['--expose-gc', '--max-old-space-size=4096'],
      );
      // A leak costs at least a Map entry for each value. What is allowed here is compiled code.
      expect(kept).toBeLessThan(1_500_000);
    });
  }

  it('five million rows go from a Node stream through concurrentMap in 64 MB of heap', async () => {
    const result = await runScript(fixture('five-million-rows'), [], ['--max-old-space-size=64']);
    expect(result).toEqual({ inOrder: 5_000_000, peak: 1000 });
  });

  it('a million values behind a stuck task at a limiter take under 150 MB', async () => {
    expect(await runScript(fixture('stuck-at-the-limiter'), [], ['--expose-gc'])).toBeLessThan(150e6);
  });

  it('a source past the default maxQueue gets its error within 512 MB of heap', async () => {
    const result = await runScript(fixture('runaway-source'), [], ['--max-old-space-size=512']);
    expect(result).toEqual({ name: 'QueueOverflowError', maxQueue: 2_000_000 });
  });
});
