import { never, upTo, watch } from '../helpers/record.js';
import { simulateServer } from './server-simulation.js';
import { testBench } from './test-bench.js';

describe('adaptive concurrency', () => {
  for (const signal of ['pauseFor', 'timeout']) {
    it(`does 80% of the best schedule's work, with under 10% refused, as capacity goes 20, 5, 40 (${signal})`, () => {
      const { share, refused } = simulateServer(signal);
      expect(share).toBeGreaterThanOrEqual(0.8);
      expect(refused).toBeLessThan(0.1);
    });
  }

  /** The limit after each of `rounds` rounds of a saturating load. */
  const trace = async ({ time, limiter }, rounds) => {
    const limits = [];
    for (const _ of upTo(rounds)) {
      await time.advance(10);
      limits.push(limiter.stats().concurrency);
    }
    return limits;
  };

  it('starts at min, and grows ever faster up to max while it is in use', async () => {
    const bench = testBench({ adaptive: { min: 2, max: 10 } });
    expect(bench.limiter.stats().concurrency).toBe(2);
    bench.submitMany(200, undefined, 10);
    expect(await trace(bench, 5)).toEqual([3, 5, 8, 10, 10]);
  });

  it('does not grow while half of it or more is unused', async () => {
    const { time, limiter, submitMany } = testBench({ concurrency: 4, adaptive: { max: 10 } });
    for (const _ of upTo(20)) {
      submitMany(2, undefined, 10);
      await time.advance();
    }
    expect(limiter.stats().concurrency).toBe(4);
  });

  it('does not grow on failures, or on successes that began before the last cut', async () => {
    const { time, limiter, submitMany } = testBench({ concurrency: 20, adaptive: { max: 40 } });
    submitMany(20, undefined, 10);
    upTo(100).forEach(() => watch(limiter.run(() => time.sleep(10).then(() => Promise.reject(new Error('failed'))))));
    limiter.pauseFor(0);
    await time.advance();
    expect(limiter.stats().concurrency).toBe(17);
  });

  it('does not shrink for a pause that only prolongs one', () => {
    const { limiter, submit } = testBench({ concurrency: 20, adaptive: { max: 40 } });
    limiter.pauseFor(10, 'a');
    submit('of another key');
    limiter.pauseFor(20, 'a');
    expect(limiter.stats().concurrency).toBe(17);
  });

  it('shrinks once for one overload, harder for the next, and never below min', async () => {
    const { time, limiter } = testBench({ concurrency: 20, adaptive: { min: 7, max: 40 } });
    const limits = [];
    for (const _ of upTo(3)) {
      upTo(5).forEach(() => watch(limiter.run(never, { timeout: 10 })));
      await time.advance();
      limits.push(limiter.stats().concurrency);
    }
    expect(limits).toEqual([17, 10, 7]);
  });

  it('shrinks on pauseFor, but not again until something has started since', async () => {
    const { time, limiter, submit } = testBench({ concurrency: 20, adaptive: { max: 40 } });
    submit('before');
    for (const key of [undefined, undefined, 'a']) limiter.pauseFor(10, key);
    expect(limiter.stats().concurrency).toBe(17);
    submit('after');
    await time.advance();
    limiter.pauseFor(10);
    expect(limiter.stats().concurrency).toBe(10);
  });

  it('climbs back to just under the level of the trouble, and lingers there before it tries again', async () => {
    const bench = testBench({ concurrency: 20, adaptive: { max: 40 } });
    bench.limiter.pauseFor(0);
    bench.submitMany(400, undefined, 10);
    expect(await trace(bench, 14)).toEqual([18, ...Array(10).fill(19), 20, 21, 23]);
  });

  it('keeps what it has found through other changes, and gives way to a fixed concurrency', async () => {
    const { limiter } = testBench({ concurrency: 20, adaptive: { max: 40 } });
    limiter.pauseFor(0);
    const after = changes => (limiter.configure(changes), limiter.stats().concurrency);
    expect(
      [{ maxQueue: 5 }, { adaptive: { max: 30 } }, { adaptive: { max: 9 } }, { concurrency: 3 }].map(after),
    ).toEqual([17, 17, 9, 3]);
    expect(after({ adaptive: undefined, concurrency: 50 })).toBe(50);
    limiter.pauseFor(0);
    expect(limiter.stats().concurrency).toBe(50);
  });
});
