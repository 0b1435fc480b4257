import { throttledFetch } from '../../src/http/index.js';
import { until, upTo, watch } from '../helpers/record.js';
import { useFleet } from '../redis/fleet.js';
import { API } from './fake-server.js';

describe('throttledFetch with a store', () => {
  const { join, leases } = useFleet();

  it('holds no lease for a request that a pause holds, and lets other routes go on', async () => {
    const sent = [];
    const fetch = async url => {
      sent.push(url);
      return new Response('', url.endsWith('login') ? { status: 429, headers: { 'retry-after': '300' } } : {});
    };
    const [limiter, other] = [await join({ concurrency: 2 }), await join({ concurrency: 2 })];
    const send = throttledFetch(limiter, { fetch, retry: 0 });
    await send(`${API}login`);
    const held = upTo(5).map(() => watch(send(`${API}login`)));
    await Promise.all([send(`${API}notes`), throttledFetch(other, { fetch })(`${API}notes`)]);
    await until(async () => (await leases()) === 0);
    expect([sent.length, held.map(({ state }) => state)]).toEqual([3, Array(5).fill('pending')]);
    limiter.clear();
  });

  it('learns a limit, though several permits are asked for at once', async () => {
    let sent = 0;
    const fetch = async () => new Response('', { headers: { RateLimit: `"q";r=${Math.max(0, 5 - ++sent)};t=300` } });
    const limiter = await join({ concurrency: 8 });
    const send = throttledFetch(limiter, { fetch, learn: true });
    const calls = upTo(20).map(id => watch(send(API + id)));
    await until(async () => calls[4].state === 'fulfilled' && (await leases()) === 0);
    expect([sent, limiter.stats().waiting]).toEqual([5, 15]);
    limiter.clear();
  });
});
