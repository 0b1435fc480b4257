// One of several processes that share a limit. Each task visits the observer, which is its parent.
import { Limiter } from '../../src/index.js';
import { RedisStore } from '../../src/redis/index.js';
import { upTo } from '../helpers/record.js';
import { clients } from './clients.js';

const { kind, port, skew, limits, lease } = JSON.parse(process.argv[2]);
const trueNow = Date.now;
Date.now = () => trueNow() + skew;

const { client } = await clients[kind](port);
const limiter = new Limiter({ ...limits, store: new RedisStore(client, { name: 'api', lease }) });
const visits = new Map();
let visitors = 0;

function visit({ signal }) {
  const id = visitors++;
  signal.addEventListener('abort', () => process.send({ aborted: signal.reason.problem }));
  process.send({ enter: id });
  return new Promise(resolve => visits.set(id, resolve));
}

process.on('message', async ({ run, leave }) => {
  if (run === undefined) return visits.get(leave)();
  await Promise.all(upTo(run).map(() => limiter.run(visit)));
  process.send({ done: run });
});
process.on('disconnect', () => process.exit());
process.send('ready');
