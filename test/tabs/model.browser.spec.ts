import fc from 'fast-check';
import { LateTime, withLateTimers } from '../helpers/late-timers.js';
import { busiestWindow, never, sleep, until, upTo, watch } from '../helpers/record.js';
import { useStores } from './stores.js';

const aCall = fc.record({
  tab: fc.nat(2),
  at: fc.nat(40),
  key: fc.constantFrom(undefined, 'a', 'b'),
  weight: fc.integer({ min: 1, max: 3 }),
  priority: fc.nat(1),
  duration: fc.nat(8),
  cancelAfter: fc.option(fc.nat(10), { freq: 2, nil: undefined }),
});
const someLimits = fc.record({
  concurrency: fc.integer({ min: 1, max: 4 }),
  rate: fc.record({
    limit: fc.integer({ min: 4, max: 9 }),
    interval: fc.constant(20),
    countFrom: fc.constantFrom('start', 'finish'),
  }),
  perKey: fc.record({
    concurrency: fc.integer({ min: 1, max: 2 }),
    rate: fc.constant({ limit: 3, interval: 10, burst: 3 }),
  }),
});

describe('TabStore, under random calls from three limiters,', () => {
  const site = useStores();

  const trial = async (limits, calls) => {
    site.name = crypto.randomUUID();
    const tabs = upTo(3).map(() => site.limiter(limits));
    const [running, starts] = [new Set(), []];
    const make = async call => {
      const { tab, at, key, weight, priority, duration, cancelAfter } = call;
      await sleep(at);
      const cancel = new AbortController();
      let hasRun = false;
      if (cancelAfter !== undefined) setTimeout(() => hasRun || cancel.abort(), cancelAfter);
      const work = async () => {
        hasRun = true;
        running.add(call);
        starts.push(...Array(weight).fill(Date.now()));
        expect(running.size).toBeLessThanOrEqual(limits.concurrency);
        if (key)
          expect([...running].filter(other => other.key === key).length).toBeLessThanOrEqual(limits.perKey.concurrency);
        await sleep(duration);
        running.delete(call);
      };
      await tabs[tab].run(work, { key, weight, priority, signal: cancel.signal }).catch(() => undefined);
      expect(hasRun).toBe(!cancel.signal.aborted);
    };
    await Promise.all(calls.map(make));
    expect(busiestWindow(starts, limits.rate.interval)).toBeLessThanOrEqual(limits.rate.limit);
    expect(tabs.flatMap(tab => tab.troubles)).toEqual([]);
    await until(async () => (await navigator.locks.query()).held.length === 0);
  };

  for (const [timers, lateness, seed] of [
    ['are on time', 0, 1],
    ['fire late', 15, 2],
  ] as const) {
    it(`keeps every limit, runs every call that stays, and ends up holding nothing, if timers ${timers}`, async () => {
      const trials = fc.tuple(someLimits, fc.array(aCall, { minLength: 20, maxLength: 20 }));
      for (const [limits, calls] of fc.sample(trials, { seed, numRuns: 4 })) {
        await withLateTimers(lateness, () => trial(limits, calls));
      }
    });
  }

  // The limiters' time is virtual here, so that a slow machine cannot add to the lateness.
  it("ends each wait for another tab's slot no later than one late timer would", async () => {
    const aWait = fc.record({ tab: fc.nat(1), maxWait: fc.integer({ min: 1, max: 30 }), leavesAt: fc.nat(60) });
    await new Promise(resolve => watch(site.limiter({ concurrency: 1 }).run(() => (resolve(0), never()))));
    for (const waits of fc.sample(fc.array(aWait, { minLength: 20, maxLength: 20 }), { seed: 1, numRuns: 4 })) {
      const time = new LateTime(20);
      const tabs = upTo(2).map(() => site.limiter({ concurrency: 1, scheduler: time }));
      const calls = waits.map(({ tab, maxWait, leavesAt }) => {
        const cancel = new AbortController();
        return { maxWait, leavesAt, cancel, end: watch(tabs[tab].run(fail, { maxWait, signal: cancel.signal })) };
      });
      await Promise.all(tabs.map(tab => tab.remaining()));
      while (calls.some(({ end }) => end.state === 'pending')) {
        for (const { leavesAt, cancel } of calls) if (leavesAt === time.elapsed) cancel.abort();
        await time.advance(1);
        const overdue = calls.filter(({ maxWait }) => maxWait + time.lateness <= time.elapsed);
        expect(overdue.filter(({ end }) => end.state === 'pending').length)
          .withContext(`at ${time.elapsed}`)
          .toBe(0);
      }
    }
  });
});
