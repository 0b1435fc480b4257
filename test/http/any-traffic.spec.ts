import fc from 'fast-check';
import { watch } from '../helpers/record.js';
import { API, fakeServer } from './fake-server.js';
import { headerOf, limited } from './limited-servers.js';

describe('throttledFetch, whatever the traffic and the limits,', () => {
  const COUNTERS = {
    origin: () => 'all',
    path: ({ path }) => path,
    folder: ({ path }) => path[0],
    user: request => `${headerOf(request, 'authorization')}`,
    'one folder only': ({ path }) => path[0] === 'a' && 'a',
  };
  const request = fc.record({
    path: fc.constantFrom('a', 'a/1', 'a/2', 'a/3', 'a/x', 'b', 'b/1', 'c/y/z'),
    method: fc.constantFrom('GET', 'POST'),
    user: fc.constantFrom('ann', 'ann', 'bob'),
    gap: fc.constantFrom(0, 0, 0, 30, 900),
    abortAfter: fc.constantFrom(0, 0, 0, 0, 70),
  });
  const scenario = fc.record({
    requests: fc.array(request, { minLength: 10, maxLength: 40 }),
    counter: fc.constantFrom(...Object.keys(COUNTERS)),
    limit: fc.integer({ min: 1, max: 6 }),
    length: fc.constantFrom(1000, 5000, 60_000),
    form: fc.constantFrom('none', 'span', 'dated'),
    learn: fc.boolean(),
    concurrency: fc.constantFrom(1, 4, Infinity),
  });

  it('gets every request through exactly once, and leaves nothing behind', async () => {
    const property = fc.asyncProperty(scenario, async ({ requests, counter, limit, length, form, ...options }) => {
      const counterOf = sent => COUNTERS[counter](sent) && [COUNTERS[counter](sent), limit, length];
      const { time, send, log, limiter } = fakeServer(limited(counterOf, { form }), {
        learn: options.learn,
        retry: 99,
        limits: { concurrency: options.concurrency },
      });
      const calls = [];
      for (const { path, method, user, gap, abortAfter } of requests) {
        const controller = new AbortController();
        const headers = { authorization: user, 'x-request-id': `${calls.length}` };
        calls.push(watch(send(API + path, { method, headers, signal: controller.signal })));
        if (abortAfter) time.schedule(() => controller.abort(), abortAfter);
        if (gap) await time.advance(gap);
      }
      await time.advance();
      const served = log.filter(({ status }) => status === 200).map(sent => headerOf(sent, 'x-request-id'));
      const isDone = calls.every(({ value }, index) => requests[index].abortAfter || value?.status === 200);
      const { running, waiting } = limiter.stats();
      return isDone && new Set(served).size === served.length && running + waiting === 0;
    });
    await expectAsync(fc.assert(property, { seed: 26, numRuns: 50 })).toBeResolved();
  });
});
