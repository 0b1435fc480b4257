// One process of one contender on a shared Redis.
import Bottleneck from 'bottleneck';
import { Redis } from 'ioredis';
import { Limiter } from 'rxjs-sluice';
import { RedisStore } from 'rxjs-sluice/redis';
import { serve } from './processes.js';

const client = new Redis({ host: '127.0.0.1', port: Number(process.argv[3]) });
const connection = process.argv[2] === 'Bottleneck' && new Bottleneck.IORedisConnection({ client });

const contenders = {
  async Limiter(name, concurrency, rate) {
    const limiter = new Limiter({ concurrency, rate, store: new RedisStore(client, { name }) });
    return task => limiter.run(task);
  },
  async Bottleneck(id, maxConcurrent, { limit, interval, burst }) {
    const reservoir = { reservoir: limit, reservoirRefreshAmount: limit, reservoirRefreshInterval: interval };
    const rate = burst ? { minTime: interval / limit } : { ...reservoir, heartbeatInterval: 250 };
    const limiter = new Bottleneck({ id, connection, maxConcurrent, ...rate });
    await limiter.ready();
    return task => limiter.schedule(task);
  },
};

/** Keeps `callers` calls outstanding for `duration`, and answers with the time of each start. */
serve(async ({ name, concurrency, rate, callers, duration }) => {
  const run = await contenders[process.argv[2]](name, concurrency, rate);
  const [starts, end] = [[], Date.now() + duration];
  const caller = async () => {
    for (let n = 0; Date.now() < end; n++) {
      if ((await run(async () => (starts.push(Date.now()), n + 1))) !== n + 1) throw new Error('A wrong result');
    }
  };
  await Promise.all(Array.from({ length: callers }, caller));
  return starts;
});
