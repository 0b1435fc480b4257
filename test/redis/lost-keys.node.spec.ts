import { RedisStore } from '../../src/redis/index.js';
import { PARTS } from '../../src/redis/protocol/keys.js';
import { busiestWindow, sleep, until, upTo, watch } from '../helpers/record.js';
import { hour, keyOf, leftIn, useFleet } from './fleet.js';
import { LOSSY_MODELS, runModel } from './model.js';

describe('When Redis loses a key,', () => {
  const fleet = useFleet();
  const { redis, join, proxy, inLine, leases } = fleet;
  const LEASE = 600;
  const FOR_GOOD = { lease: 600_000 };

  /** Waits for a moment at which there is such a key. */
  const lose = pattern =>
    until(async () => {
      const [key] = await redis.admin.keys(`sluice:v1:${pattern}`);
      return key && redis.admin.del(key);
    });

  /** Two processes work without a break, so Redis never sees them idle. Returns the most that run, a lease on. */
  async function peakAfterLoss(kind, isReset) {
    const name = crypto.randomUUID();
    // The key is lost from the scope that turns calls away, since only that one has a line.
    const binding = { concurrency: 3, rate: [hour(1e6), hour(1e6, { countFrom: 'finish' })] };
    const limits = kind.startsWith('string=') ? { perKey: binding } : binding;
    const limiters = await Promise.all(upTo(2).map(() => join(limits, { name, lease: LEASE })));
    const [signals, served] = [new Set(), new Set()];
    let [peak, isOver] = [0, false];
    const callers = upTo(8).map(async n => {
      const work = async ({ signal }) => {
        served.add(n % 2);
        // A slow machine can cost a task its lease.
        peak = Math.max(peak, [...signals.add(signal)].filter(({ aborted }) => !aborted).length);
        await sleep(100 + 15 * n);
        signals.delete(signal);
      };
      while (!isOver) await limiters[n % 2].run(work, { key: 'k' });
    });
    await until(() => peak === 3);
    await lose(`{${name}}:${kind}`);
    if (isReset) await new RedisStore(redis.admin, { name }).reset();
    await sleep(LEASE);
    peak = 0;
    served.clear();
    await Promise.all([sleep(400), until(() => peak >= 3 && served.size === 2)]);
    isOver = true;
    await Promise.all(callers);
    return peak;
  }

  for (const isReset of [false, true]) {
    it(`steady work fills its slots and no more, whichever key it is${isReset ? ', also after reset()' : ''}`, async () => {
      const kinds = ['limits', 'process:*', ...PARTS.flatMap(part => [`all:${part}`, `string=k:${part}`])];
      const peaks = await Promise.all(kinds.map(async kind => [kind, await peakAfterLoss(kind, isReset)]));
      expect(peaks).toEqual(kinds.map(kind => [kind, 3]));
    });
  }

  it('steady work keeps to a window and to an even spacing again', async () => {
    const window = { limit: 4, interval: 100 };
    const cases = [window, { limit: 1, interval: 25, burst: 1 }].flatMap(rate =>
      (rate === window ? ['state', 'leases', 'starts'] : ['state', 'leases']).map(part => ({ rate, part })),
    );
    const checks = cases.map(async ({ rate, part }) => {
      const name = crypto.randomUUID();
      const limiters = await Promise.all(upTo(2).map(() => join({ rate }, { name, lease: LEASE })));
      const starts = [];
      let healedAt = Infinity;
      const work = () => (Date.now() >= healedAt && starts.push(Date.now()), sleep(50));
      const callers = upTo(8).map(async n => {
        while (starts.length < 12) await limiters[n % 2].run(work);
      });
      await lose(`{${name}}:all:${part}`);
      healedAt = Date.now() + LEASE;
      await Promise.all(callers);
      expect(busiestWindow(starts, 100)).withContext(part).toBeLessThanOrEqual(4);
    });
    await Promise.all(checks);
  });

  it('the limits hold again through a faulty network, and all that was held comes back', async () => {
    const ofSlots = Object.entries(LOSSY_MODELS).filter(([name]) => name.startsWith('slots'));
    const checks = ofSlots.map(async ([name, model]) => {
      const { breaches } = await runModel(fleet, model, Number(process.env.SEED ?? 1), 1500);
      expect(breaches).withContext(name).toEqual([]);
    });
    await Promise.all(checks);
  });

  for (const part of ['leases', 'state']) {
    describe(`and it is the ${part},`, () => {
      it('running tasks keep their slots, and free them as they end', async () => {
        const [holder, other] = await Promise.all(upTo(2).map(() => join({ concurrency: 3 }, FOR_GOOD)));
        const permits = await Promise.all(upTo(3).map(() => holder.acquire()));
        await holder.remaining();
        await lose(`{api}:all:${part}`);
        const slots = [(await other.remaining()).slots];
        for (const permit of permits) {
          permit.release();
          slots.push((await holder.remaining()).slots);
        }
        expect([slots, holder.told('lease-lost')]).toEqual([[0, 1, 2, 3], []]);
      });

      it("a dead process's slot and weight come back, while another task runs on", async () => {
        const limits = { concurrency: 2, rate: { limit: 5, interval: 50, countFrom: 'finish' } };
        const [dead, alive] = await Promise.all(upTo(2).map(() => join(limits, { lease: LEASE })));
        await Promise.all([dead.acquire({ weight: 4 }), alive.acquire()]);
        await dead.remaining();
        dead.exit();
        await lose(`{api}:all:${part}`);
        expect(await alive.run(() => 'ran', { weight: 4 })).toBe('ran');
      });
    });
  }

  it('a user who may not use HSCAN finds the permits too', async () => {
    await redis.admin.acl('SETUSER', 'app', 'on', '>secret', '~*', '&*', '+@all', '-hscan');
    const limiter = await join({ concurrency: 3 }, { ...FOR_GOOD, login: { username: 'app', password: 'secret' } });
    await limiter.acquire();
    await limiter.remaining();
    await lose('{api}:all:leases');
    expect([(await limiter.remaining()).slots, await leases()]).toEqual([2, 1]);
  });

  it('a count of slots that an earlier release has left too low is put right', async () => {
    const limiter = await join({ concurrency: 3 }, FOR_GOOD);
    await limiter.acquire();
    await limiter.remaining();
    const usage = JSON.parse(await redis.admin.hget(keyOf('all:state'), 'usage'));
    usage.held.finish = { count: -2, weight: 0 };
    await redis.admin.hset(keyOf('all:state'), 'usage', JSON.stringify(usage));
    expect((await limiter.remaining()).slots).toBe(2);
  });

  it('a process that joins a long line goes to its end', async () => {
    await redis.admin.zadd(keyOf('all:line'), ...upTo(500).flatMap(n => [1000 + n, `other${n}`]));
    const network = await proxy();
    const limiter = await join({}, { port: network.port });
    await limiter.remaining();
    let commands = 0;
    network.fate = () => (commands++ > 0 ? { delay: 60_000 } : undefined);
    watch(limiter.run(() => undefined));
    await until(async () => commands > 0 && (await inLine()) < 500);
    expect((await redis.admin.zrange(keyOf('all:line'), '-1', '-1'))[0]).not.toContain('other');
  });

  it('a request that then comes a second time is counted once', async () => {
    const network = await proxy();
    const commands = [];
    network.fate = words => void commands.push(words);
    const limiter = await join({ rate: hour(10) }, { ...FOR_GOOD, port: network.port });
    const repeat = async isWanted => {
      await lose('{api}:process:*');
      await redis.admin.call(...commands.find(words => isWanted(JSON.parse(words.at(-1)))));
    };
    const repeatRequest = () => repeat(({ requests }) => requests[0]?.[2] === 3);
    await limiter.acquire();
    const permit = await limiter.acquire({ weight: 3 });
    await limiter.remaining();
    await repeatRequest();
    expect(await leftIn(limiter)).toEqual([6]);

    permit.release();
    await limiter.remaining();
    await repeatRequest();
    await repeat(({ updates }) => updates[0]?.[2] === 'finished');
    expect(await leftIn(limiter)).toEqual([6]);
  });
});
