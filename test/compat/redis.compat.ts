import { busiestWindow, never, until, upTo, watch } from '../helpers/record.js';
import { deepestDraw, gauge, hour, keyOf, leftIn, useFleet } from '../redis/fleet.js';
import { addHistory } from '../redis/history.js';
import { loadRelease } from './history.js';
import { COMMITS } from './releases.js';

for (const commit of COMMITS) {
  const build = await loadRelease(commit);
  describe(`RedisStore beside release ${commit}:`, () => sideBySide(build));
}

function sideBySide(build) {
  const { redis, join, inLine, leases } = useFleet();
  const joinOld = (limits, options?) => join(limits, { build, ...options });
  const isBlocked = (limiter, call?) =>
    limiter.run(() => false, { maxWait: 300, ...call }).catch(error => error.name === 'WaitTimeoutError');

  it('the history, permits and pauses that it wrote bind the new code', async () => {
    const rate = [hour(10), hour(10, { burst: 10 }), hour(10, { weighted: false, countFrom: 'finish' })];
    const limits = { concurrency: 3, rate, perKey: { rate: hour(6) } };
    const old = await joinOld(limits);
    await old.run(task => task.setWeight(5), { key: 'a b', weight: 2 });
    old.pauseFor(600_000, 7);
    await old.acquire({ weight: 2 });
    await until(async () => (await redis.admin.zcard(keyOf('all:starts'))) === 2);
    old.exit();

    const limiter = await join(limits);
    expect([await leftIn(limiter, 'a b'), (await limiter.remaining()).slots]).toEqual([[3, 3, 8, 1], 2]);
    const calls = [{ weight: 4 }, { key: 'a b', weight: 2 }, { key: 7 }, { key: 'a b' }];
    const blocked = [];
    for (const call of calls) blocked.push(await isBlocked(limiter, call));
    expect([blocked, limiter.told('mismatch')]).toEqual([[true, true, true, false], []]);
  });

  it('what the new code wrote binds it, as after a rollback', async () => {
    for (const rate of [hour(10), hour(10, { burst: 10 }), hour(10, { countFrom: 'finish' })]) {
      const name = crypto.randomUUID();
      const limiter = await join({ rate }, { name });
      await limiter.run(task => task.setWeight(7));
      await limiter.close();
      const old = await joinOld({ rate }, { name });
      expect([await isBlocked(old, { weight: 4 }), await isBlocked(old, { weight: 3 })]).toEqual([true, false]);
    }
  });

  it('it is not misled by a sum that the new code has left unfinished', async () => {
    await addHistory(redis.admin, keyOf('all:starts'), { count: 5000, from: Date.now() - 1000 });
    const limiter = await join({ rate: hour(5000) });
    limiter.pauseFor(1);
    await limiter.close();
    expect(await redis.admin.hget(keyOf('all:state'), 'usage')).toContain('tally');
    expect(await isBlocked(await joinOld({ rate: hour(5000) }))).toBeTrue();
  });

  const spaced = { limit: 1, interval: 10, burst: 1 };
  for (const [name, rate] of Object.entries({ 'a window': { limit: 10, interval: 100 }, 'an even spacing': spaced })) {
    it(`old and new processes share slots and ${name}, and all are served`, async () => {
      const limits = { concurrency: 3, rate };
      const limiters = await Promise.all([join, joinOld, join, joinOld].map(make => make(limits)));
      const load = gauge(15);
      const times = await Promise.all(upTo(160).map(n => limiters[n % 4].run(load.work)));
      expect(load.peak).toBeLessThanOrEqual(3);
      expect(busiestWindow(times, 100)).toBeLessThanOrEqual(10);
      if (rate === spaced) expect(deepestDraw(times, spaced)).toBe(1);
      expect(limiters.flatMap(limiter => limiter.told('mismatch', 'outage'))).toEqual([]);
    });
  }

  it('each wakes the other, and takes back the permits of the other when it dies', async () => {
    for (const [holding, waiting] of [
      [join, joinOld],
      [joinOld, join],
    ]) {
      const [holder, waiter] = await Promise.all(
        [holding, waiting].map(make => make({ concurrency: 1 }, { lease: 600_000 })),
      );
      const permit = await holder.acquire();
      const call = waiter.run(() => 'ran');
      await until(async () => (await inLine()) === 1 && waiter.stats().nextStartIn > 1000);
      permit.release();
      expect(await call).toBe('ran');

      const victim = await holding({ concurrency: 1 }, { lease: 600 });
      watch(victim.run(never));
      await until(() => victim.stats().running === 1);
      victim.exit();
      expect(await waiter.run(() => 'ran')).toBe('ran');
      await until(async () => (await leases()) === 0);
    }
  });

  it('the slots are counted right after it has met the loss of their set', async () => {
    const [old, limiter] = [await joinOld({ concurrency: 3 }), await join({ concurrency: 3 })];
    const permits = await Promise.all(upTo(2).map(() => old.acquire()));
    await until(async () => (await leases()) === 2);
    await redis.admin.del(keyOf('all:leases'));
    await old.acquire();
    for (const permit of permits) permit.release();
    await until(async () => (await redis.admin.hkeys(keyOf('all:state'))).length === 2);
    expect((await limiter.remaining()).slots).toBe(2);
  });

  it('a reset frees its waiters', async () => {
    const limits = { perKey: { rate: hour(1) } };
    const [limiter, old] = [await join(limits), await joinOld(limits, { lease: 600_000 })];
    await limiter.run(() => undefined, { key: 'k' });
    const call = old.run(() => 'ran', { key: 'k' });
    await until(() => inLine('string=k'));
    await limiter.store.reset();
    expect(await call).toBe('ran');
  });
}
