import { Limiter } from '../../src/index.js';
import { RedisStore } from '../../src/redis/index.js';
import { sleep, until, upTo } from '../helpers/record.js';
import { useCleanUp } from '../helpers/servers.js';
import { clients, clusterClients, skipWithoutRedis } from './clients.js';
import { freePort, startRedis } from './redis-server.js';

describe('RedisStore on a cluster of three', () => {
  skipWithoutRedis();
  const cleanUp = useCleanUp();

  async function startCluster() {
    const nodes = [];
    for (const index of upTo(3)) {
      const bus = await freePort();
      const { port, stop } = await startRedis(['--cluster-enabled', 'yes', '--cluster-port', bus]);
      const { client: admin, close } = await clients.ioredis(port);
      cleanUp(() => (close(), stop()));
      nodes.push({ port, bus, admin });
      await admin.cluster('ADDSLOTSRANGE', index * 5462, Math.min(16_383, index * 5462 + 5461));
      await admin.cluster('MEET', '127.0.0.1', nodes[0].port, nodes[0].bus);
    }
    for (const { admin } of nodes) await until(async () => /cluster_state:ok/.test(await admin.cluster('INFO')));
    return nodes;
  }

  it('holds limits between both kinds of client, on every node, and wakes waiters across nodes', async () => {
    const nodes = await startCluster();
    const connections = await Promise.all(Object.values(clusterClients).map(connect => connect(nodes[0].port)));
    for (const { close } of connections) cleanUp(close);

    const peaks = ['a', 'b', 'c'].map(async name => {
      const limiters = connections.map(({ client }) => {
        // So long a lease that only a wake-up can end a wait in time.
        const store = new RedisStore(client, { name, lease: 600_000 });
        cleanUp(() => store.close());
        return new Limiter({ concurrency: 2, perKey: { rate: { limit: 3, interval: 50 } }, store });
      });
      let [running, peak] = [0, 0];
      const work = async () => {
        peak = Math.max(peak, ++running);
        await sleep(10);
        running--;
      };
      await Promise.all(upTo(20).map(n => limiters[n % 2].run(work, { key: `{${n % 3}}` })));
      return peak;
    });
    expect(await Promise.all(peaks)).toEqual([2, 2, 2]);
    for (const { admin } of nodes) expect(await admin.dbsize()).toBeGreaterThan(0);
  });
});
