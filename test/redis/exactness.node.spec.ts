import { closingsBeforeARound } from '../conformance/closings.js';
import { never, sleep, until, upTo, watch } from '../helpers/record.js';
import { clients } from './clients.js';
import { hour, keyOf, leftIn, useFleet } from './fleet.js';
import { MODELS, runModel } from './model.js';

describe('RedisStore stays exact', () => {
  const fleet = useFleet();
  const { redis, join, proxy, inLine, leases } = fleet;

  it('through a network that loses, delays and repeats, while processes exit', async () => {
    const seed = Number(process.env.SEED ?? 1);
    const checks = Object.entries(MODELS).map(async ([name, model]) => {
      const { tasks, breaches } = await runModel(fleet, model, seed, 1500);
      expect(breaches).withContext(name).toEqual([]);
      expect(tasks).withContext(name).toBeGreaterThan(10);
    });
    await Promise.all(checks);
  });

  describe('when a process exits inside its task:', () => {
    const exitInTask = async (limits, lease, call?) => {
      const limiter = await join(limits, { lease });
      await new Promise(resolve => watch(limiter.run(() => (limiter.exit(), resolve(0), never()), call)));
    };

    it('the task counts under every kind of rule, however long ago its lease lapsed', async () => {
      const limits = { rate: hour(1, { burst: 1 }), perKey: { rate: hour(2, { burst: 2 }) } };
      await exitInTask(limits, 300, { key: 'k' });
      await sleep(400);
      const next = await join(limits);
      expect(await leftIn(next, 'k')).toEqual([0, 1]);
      await expectAsync(next.run(fail, { maxWait: 50 })).toBeRejected();
    });

    it('it counts from the lapse, and not from when that is found', async () => {
      const limits = { rate: [hour(1, { countFrom: 'finish' }), hour(1), hour(1, { burst: 1 })] };
      await exitInTask(limits, 300);
      const [, lapsedAt] = await redis.admin.zrange(keyOf('all:leases'), '0', '0', 'WITHSCORES');
      await sleep(600);
      const next = await join(limits);
      const before = Date.now();
      const { rate } = await next.remaining();
      for (const { moreIn } of rate) {
        expect(before + moreIn).toBeLessThanOrEqual(Number(lapsedAt) + 3_600_001);
        expect(Date.now() + moreIn).toBeGreaterThanOrEqual(Number(lapsedAt) + 3_600_000);
      }
    });
  });

  for (const kind of Object.keys(clients)) {
    it(`counts each change of weight once, whatever becomes of its command, on ${kind}`, async () => {
      const network = await proxy();
      const limits = { rate: [hour(1000, { burst: 1000 }), hour(1000)] };
      const [limiter, observer] = [await join(limits, { kind, port: network.port }), await join(limits)];
      await observer.run(() => undefined, { weight: 400 });
      const task = await limiter.run(own => own, { weight: 500 });
      const fates = [{ lose: 'reply' }, { lose: 'command' }, { repeatAfter: 0 }, { lose: 'command', repeatAfter: 60 }];
      for (const fate of fates) {
        for (const weight of [400, 500]) {
          await until(() => limiter.remaining().catch(() => false));
          network.fate = () => ((network.fate = undefined), fate);
          task.setWeight(weight);
          await until(() => limiter.remaining().catch(() => false));
          expect(await leftIn(observer))
            .withContext(JSON.stringify(fate))
            .toEqual([600 - weight, 600 - weight]);
        }
      }
    });

    it(`has told Redis of the last finish before the caller can quit, on ${kind}`, async () => {
      for (const work of [() => undefined, async () => undefined, () => sleep(1)]) {
        const limiter = await join({ concurrency: 1 }, { kind, login: { enableAutoPipelining: true } });
        await limiter.run(work);
        await limiter.client.quit();
        expect(await leases()).toBe(0);
      }
    });
  }

  it('ignores a command that comes after Redis has forgotten its process', async () => {
    const network = await proxy();
    const limits = { rate: hour(10, { burst: 10 }) };
    const limiter = await join(limits, { port: network.port, lease: 300 });
    const task = await limiter.run(own => own, { weight: 9 });
    await until(async () => (await leases()) === 0);
    let refund;
    network.fate = words => void (/"was"/.test(words.at(-1)) && (refund = words));
    task.setWeight(6);
    await until(async () => refund && (await redis.admin.keys('*:process:*')).length === 0);
    await redis.admin.call(...refund);
    expect(await leftIn(await join(limits))).toEqual([4]);
  });

  it('corrects a weight that has more digits than Redis stores', async () => {
    const limiter = await join({ rate: hour(10) });
    const task = await limiter.run(own => own, { weight: 1 / 3 });
    await limiter.remaining();
    task.setWeight(4);
    expect((await leftIn(limiter))[0]).toBeCloseTo(6, 9);
  });

  it('has told Redis everything when the limiter has closed', async () => {
    const limiter = await join({}, { port: (await proxy(20)).port });
    const calls = upTo(5).map(n => limiter.run(() => sleep(n)));
    await limiter.close();
    expect([await leases(), (await Promise.all(calls)).length]).toEqual([0, 5]);
  });

  for (const [when, close] of Object.entries(closingsBeforeARound)) {
    it(`has left the line when ${when}`, async () => {
      const limits = { concurrency: 1 };
      const [holder, limiter] = [await join(limits), await join(limits, { port: (await proxy(20)).port })];
      await holder.acquire();
      await close(limiter, () => until(inLine).then(() => limiter.remaining()));
      expect(await inLine()).toBe(0);
    });
  }
});
