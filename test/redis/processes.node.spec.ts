import { forkScript } from '../helpers/child.js';
import { busiestWindow, sleep, until } from '../helpers/record.js';
import { useCleanUp } from '../helpers/servers.js';
import { useRedis } from './clients.js';

describe('four processes on one Redis, by the log of an observer:', () => {
  const redis = useRedis();
  const cleanUp = useCleanUp();
  let inside, arrivals, peak;
  beforeEach(() => ([inside, arrivals, peak] = [new Set(), [], 0]));

  const startPods = (limits, lease = 15_000) =>
    Promise.all(
      [-60_000, 60_000, 0, 0].map(async (skew, index) => {
        const settings = { kind: index % 2 ? 'ioredis' : 'node-redis', port: redis.port, skew, limits, lease };
        const { child, kill } = await forkScript(new URL('./pod.ts', import.meta.url), [JSON.stringify(settings)]);
        const pod = { child, kill, stay: 10, done: 0, aborted: [], run: count => child.send({ run: count }) };
        cleanUp(kill);
        child.on('message', async ({ enter, done, aborted }) => {
          if (done) pod.done += done;
          if (aborted) pod.aborted.push(aborted);
          if (enter === undefined) return;
          const visit = { pod, at: Date.now() };
          arrivals.push(visit);
          peak = Math.max(peak, inside.add(visit).size);
          if (pod.stay === Infinity) return;
          await sleep(pod.stay);
          inside.delete(visit);
          child.send({ leave: enter }, () => undefined);
        });
        return pod;
      }),
    );
  const runAll = (pods, count) => {
    for (const pod of pods) pod.run(count);
    return until(() => pods.every(pod => pod.done === count));
  };
  const holdAll = async (pod, count) => {
    pod.stay = Infinity;
    pod.run(count);
    await until(() => inside.size === count);
  };

  it('keep to concurrency and rate with clocks a minute apart and scripts flushed, and none starves', async () => {
    const pods = await startPods({ concurrency: 3, rate: { limit: 20, interval: 200, countFrom: 'finish' } });
    const flusher = setInterval(() => redis.admin.script('FLUSH'), 150);
    await runAll(pods, 40).finally(() => clearInterval(flusher));
    expect(peak).toBeLessThanOrEqual(3);
    expect(
      busiestWindow(
        arrivals.map(({ at }) => at),
        200,
      ),
    ).toBeLessThanOrEqual(20);
    expect(new Set(arrivals.slice(0, 80).map(({ pod }) => pod)).size).toBe(4);
  });

  it('get the permits of a holder that is killed, and not before', async () => {
    const [victim, ...others] = await startPods({ concurrency: 2 }, 1000);
    await holdAll(victim, 2);
    const finished = runAll(others, 5);
    await sleep(1500);
    expect(arrivals.length).toBe(2);
    await victim.kill();
    inside.clear();
    // By Redis's own clock and records, so that a slow machine cannot break it.
    const [, lapsesAt] = await redis.admin.zrange('sluice:v1:{api}:all:leases', '-1', '-1', 'WITHSCORES');
    expect(lapsesAt - Date.now()).toBeLessThanOrEqual(1000);
    await finished;
    expect(peak).toBe(2);
  });

  it('pass a waiter that is killed at the head of the line', async () => {
    const [holder, victim, ...others] = await startPods({ concurrency: 1 }, 1000);
    await holdAll(holder, 1);
    victim.run(1);
    await until(async () => (await redis.admin.zcard('sluice:v1:{api}:all:line')) === 1);
    await victim.kill();
    const finished = runAll(others, 3);
    inside.clear();
    holder.child.send({ leave: 0 });
    await finished;
    expect(peak).toBe(1);
  });

  it('get the permits of a holder that is frozen, whose tasks are aborted when it wakes', async () => {
    const [victim, ...others] = await startPods({ concurrency: 2 }, 1000);
    await holdAll(victim, 2);
    victim.child.kill('SIGSTOP');
    inside.clear();
    await runAll(others, 5);
    victim.child.kill('SIGCONT');
    await until(() => victim.aborted.length === 2);
    expect([victim.aborted, peak]).toEqual([['lease-lost', 'lease-lost'], 2]);
  });

  it('lose no task when Redis restarts empty, and keep to the limit again', async () => {
    const pods = await startPods({ concurrency: 2 }, 1000);
    const finished = runAll(pods, 25);
    await until(() => arrivals.length >= 10);
    await redis.stop();
    await sleep(300);
    await redis.start();
    await finished;
    expect([arrivals.length, peak]).toEqual([100, 2]);
  });
});
