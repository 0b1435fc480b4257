import { sleep, until, upTo, watch } from '../helpers/record.js';
import { hour, keyOf, leftIn, useFleet } from './fleet.js';
import { addHistory } from './history.js';

describe('RedisStore spreads a large chore over many commands:', () => {
  const { redis, join, proxy, inLine, leases } = useFleet();
  const log = keyOf('all:starts');
  const commandsFor = async action => {
    const before = await redis.commands();
    await action();
    return (await redis.commands()) - before;
  };

  it('adding up a long history, even one of a single instant, and grants nothing meanwhile', async () => {
    await addHistory(redis.admin, log, { count: 10_000, from: Date.now() - 60_000, weight: 2 });
    const limiter = await join({ rate: [hour(20_003), hour(20_000, { weighted: false })] });
    const tooHeavy = watch(limiter.run(fail, { weight: 4 }));
    expect(await commandsFor(async () => expect(await leftIn(limiter)).toEqual([3, 10_000]))).toBeGreaterThan(5);
    expect(tooHeavy.state).toBe('pending');
  });

  it('but needs no new sum when only the limit changes', async () => {
    await addHistory(redis.admin, log, { count: 10_000, from: Date.now() - 60_000, to: Date.now() });
    const limiter = await join({ rate: hour(20_000) });
    await limiter.remaining();
    limiter.configure({ rate: hour(15_000) });
    expect(await commandsFor(async () => expect(await leftIn(limiter)).toEqual([5000]))).toBeLessThanOrEqual(2);
  });

  it('forgetting what has lapsed, while weights are corrected', async () => {
    await addHistory(redis.admin, log, { count: 8000, from: Date.now() - 1_800_000, weight: 3 });
    await addHistory(redis.admin, log, { count: 8000, from: Date.now() - 1000, weight: 2 });
    const limiter = await join({ rate: hour(50_000) });
    const task = await limiter.run(own => own);
    limiter.configure({ rate: { limit: 50_000, interval: 600_000 } });
    task.setWeight(7);
    expect(await commandsFor(async () => expect(await leftIn(limiter)).toEqual([33_993]))).toBeGreaterThan(3);
    expect(await redis.admin.zcard(log)).toBeGreaterThan(12_000);
    await until(async () => (await limiter.remaining()) && (await redis.admin.zcard(log)) === 8001);
  });

  it('taking back the permits of a dead process', async () => {
    const [dead, next] = [await join({ concurrency: 400 }, { lease: 600_000 }), await join({ concurrency: 400 })];
    await Promise.all(upTo(400).map(() => dead.acquire()));
    await dead.remaining();
    dead.exit();
    const ids = await redis.admin.zrange(keyOf('all:leases'), '0', '-1');
    await redis.admin.zadd(keyOf('all:leases'), ...ids.flatMap(id => [Date.now() - 1, id]));
    expect((await next.remaining()).slots).toBe(64);
    await Promise.all(upTo(400).map(() => next.acquire()));
    expect(await leases()).toBe(400);
  });

  it('finding the permits of a dead process again when their set is lost, and grants none of them meanwhile', async () => {
    const limits = { concurrency: 2000 };
    const [dead, next] = [await join(limits, { lease: 600_000 }), await join(limits, { lease: 600_000 })];
    await Promise.all(upTo(2000).map(() => dead.acquire()));
    await dead.remaining();
    dead.exit();
    await redis.admin.del(keyOf('all:leases'));
    expect((await next.remaining()).slots).toBe(0);
    expect(await leases()).toBeLessThan(300);
    const call = watch(next.run(fail));
    await until(async () => (await leases()) === 2000);
    expect(call.state).toBe('pending');
  });

  it('passing a line of dead processes', async () => {
    await redis.admin.zadd(keyOf('all:line'), ...upTo(500).flatMap(n => [-n, `dead${n}`]));
    const limiter = await join();
    expect(await commandsFor(() => limiter.run(() => undefined))).toBeGreaterThan(5);
    expect(await inLine()).toBe(0);
  });

  it('pausing many keys, waiting for them, resetting them and closing', async () => {
    const network = await proxy();
    let mostKeys = 0;
    network.fate = words => void (mostKeys = Math.max(mostKeys, Number(words[2])));
    const [pauser, waiter] = [await join({}, { port: network.port }), await join({}, { port: network.port })];
    const keys = upTo(300);
    for (const key of keys) pauser.pauseFor(600_000, key);
    await pauser.close();
    const calls = keys.map(key => watch(waiter.run(() => sleep(600).then(() => key), { key })));
    await until(() => inLine('number=299'));
    await pauser.store.reset();
    await until(() => waiter.stats().running + waiter.stats().completed === calls.length);
    await waiter.store.close();
    expect([await leases(), mostKeys]).toEqual([0, 2 + 33 * 5]);
  });
});
