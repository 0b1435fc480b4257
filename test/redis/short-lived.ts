// Two limiters contend, then the client is closed and the store is not. The process must end by itself.
import { Limiter } from '../../src/index.js';
import { RedisStore } from '../../src/redis/index.js';
import { sleep, upTo } from '../helpers/record.js';
import { clients } from './clients.js';

const { client, close } = await clients[process.argv[2]](Number(process.argv[3]));
const store = new RedisStore(client, { name: 'api', lease: 600_000 });
const limiters = upTo(2).map(() => new Limiter({ concurrency: 1, store }));
console.log(JSON.stringify(await Promise.all(upTo(4).map(n => limiters[n % 2].run(() => sleep(30, n))))));
close();
