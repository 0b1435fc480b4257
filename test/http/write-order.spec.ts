import fc from 'fast-check';
import { upTo, watch } from '../helpers/record.js';
import { API, fakeServer, refusal, statuses } from './fake-server.js';

describe('writes to one URL through throttledFetch', () => {
  const NOTE = `${API}note`;
  const put = (body, more = {}) => ({ method: 'PUT', body: `${body}`, ...more });
  const sent = log => log.filter(({ path }) => path === 'note').map(({ init, at }) => `${init.body}@${at}`);

  for (const learn of [false, true]) {
    it(`follow each other's answers after a pause, and so does a newcomer (learn: ${learn})`, async () => {
      const { time, send, log } = fakeServer(({ number }) => (number === 1 ? refusal(1) : { after: 150 }), { learn });
      for (const body of upTo(4)) {
        send(NOTE, put(body));
        await time.advance(400);
      }
      await time.advance();
      expect(sent(log)).toEqual(['0@0', '0@1000', '1@1150', '2@1300', '3@1450']);
    });
  }

  for (const [gap, expected] of [
    [100, 12_000],
    [5000, 15_000],
  ]) {
    it(`wait for one that hangs only 2 s, or the ${gap} ms between their calls if that is longer`, async () => {
      const { time, send, log, limiter } = fakeServer(({ number }) => ({ after: number === 1 ? 60_000 : 10 }));
      limiter.pauseFor(10_000);
      send(NOTE, put(0));
      await time.advance(gap);
      send(NOTE, put(1));
      await time.advance();
      expect(sent(log)).toEqual(['0@10000', `1@${expected}`]);
    });
  }

  it('go side by side if we delayed none', async () => {
    const { time, send, times } = fakeServer(() => ({ after: 100 }));
    for (const body of upTo(3)) send(NOTE, put(body));
    await time.advance();
    expect(times()).toEqual([0, 0, 0]);
  });

  it('keep their order behind the limiter, whatever their priority, token and key, and hold no slot meanwhile', async () => {
    const { time, send, log, limiter } = fakeServer(() => ({ after: 100 }), {
      limits: { concurrency: 2 },
      key: (_url, { headers }) => headers.get('authorization'),
      call: (_url, { body }) => ({ priority: Number(body ?? 0) }),
    });
    limiter.pauseFor(1000);
    for (const body of upTo(3)) send(NOTE, put(body, { headers: { authorization: `token ${body}` } }));
    send(`${API}other`);
    await time.advance();
    expect([sent(log), log[1].at]).toEqual([['0@1000', '1@1100', '2@1200'], 1000]);
  });

  for (const [which, cancelled, expected] of [
    ['one that waits', [1], ['0@1000', '2@1100']],
    ['the one in flight and the next', [0, 1], ['0@1000', '2@1050']],
  ]) {
    it(`go on in order when ${which} is cancelled`, async () => {
      const { time, send, log, limiter } = fakeServer(() => ({ after: 100 }));
      const controller = new AbortController();
      limiter.pauseFor(1000);
      for (const n of upTo(3)) watch(send(NOTE, put(n, cancelled.includes(n) && { signal: controller.signal })));
      await time.advance(1050);
      controller.abort();
      await time.advance();
      expect(sent(log)).toEqual(expected);
    });
  }

  it('leave in the order of their calls, and every request ends with no timer spinning, whatever the server', async () => {
    const request = fc.record({
      path: fc.constantFrom('a', 'a', 'a', 'a/1', 'a/x', 'b/y', 'c'),
      method: fc.constantFrom('GET', 'GET', 'POST', 'PUT', 'PUT', 'PATCH', 'DELETE'),
      user: fc.constantFrom('ann', 'ann', 'ann', 'bob'),
      gap: fc.constantFrom(0, 0, 0, 0, 400, 3000),
      abortAfter: fc.constantFrom(0, 0, 0, 0, 0, 0, 700),
    });
    const quota = left => ({ headers: { RateLimit: `"q";r=${left};t=4` } });
    const answer = fc.record({
      kind: fc.constantFrom(
        {},
        {},
        {},
        {},
        refusal(),
        refusal(),
        refusal(1),
        refusal(5),
        { status: 502 },
        quota(0),
        quota(2),
      ),
      after: fc.constantFrom(0, 20, 900, 8000, 12_000),
    });
    const scenario = fc.record({
      requests: fc.array(request, { minLength: 25, maxLength: 40 }),
      answers: fc.array(answer, { minLength: 5, maxLength: 30 }),
      learn: fc.boolean(),
      maxRetryAfter: fc.constantFrom(3000, 600_000),
      concurrency: fc.constantFrom(2, Infinity, Infinity),
    });
    const property = fc.asyncProperty(scenario, async ({ requests, answers, concurrency, ...options }) => {
      const server = ({ number }) => {
        const { kind, after } = answers[number % answers.length];
        return { ...kind, after };
      };
      const { time, send, log } = fakeServer(server, { ...options, limits: { concurrency } });
      const fireNext = time.fireNext.bind(time);
      let fired = 0;
      time.fireNext = end => ++fired < 3000 && fireNext(end);
      const calls = [];
      for (const { path, method, user, gap, abortAfter } of requests) {
        const controller = new AbortController();
        const body = method === 'GET' ? undefined : `${calls.length}`;
        calls.push(
          watch(send(API + path, { method, body, headers: { authorization: user }, signal: controller.signal })),
        );
        if (abortAfter) time.schedule(() => controller.abort(), abortAfter);
        if (gap) await time.advance(gap);
      }
      await time.advance();
      const writes = log.filter(({ init }) => /PUT|PATCH|DELETE/.test(init.method));
      const isInOrder = writes.every(({ path, init }, index) =>
        writes.slice(index).every(later => later.path !== path || Number(later.init.body) >= Number(init.body)),
      );
      return fired < 3000 && statuses(calls).every(Boolean) && isInOrder;
    });
    await expectAsync(fc.assert(property, { seed: 8, numRuns: 60, endOnFailure: true })).toBeResolved();
  });
});
