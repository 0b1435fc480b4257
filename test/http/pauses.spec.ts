import { until, upTo, watch } from '../helpers/record.js';
import { API, fakeServer, refusal, statuses } from './fake-server.js';

describe('when a server pushes back, throttledFetch', () => {
  beforeEach(() => spyOn(Math, 'random').and.returnValue(0));
  const POST = { method: 'POST', body: 'x' };
  const JSON_TYPE = { 'content-type': 'application/json' };
  const first = answer => request => (request.number === 1 ? answer : {});

  it("lets the key's pause grow while refusals go on, whichever request meets them", async () => {
    const answer = ({ at }) => ({ status: at < 60_000 ? 429 : 200, after: 50 });
    const { time, burst, refused, times } = fakeServer(answer, { limits: { concurrency: 4 } });
    const calls = burst(2000);
    await time.advance();
    expect(times().slice(0, 8)).toEqual([0, 0, 0, 0, 250, 700, 1550, 3200]);
    expect([refused(), statuses(calls).filter(status => status === 200).length]).toEqual([12, 1998]);
  });

  it('starts the backoff again after a success', async () => {
    const { time, burst, times } = fakeServer(({ number }) => ([1, 2, 4].includes(number) ? refusal() : {}), {
      limits: { concurrency: 1 },
    });
    burst(2);
    await time.advance();
    expect(times()).toEqual([0, 200, 600, 600, 800]);
  });

  it('shares the backoff among the clients of a limiter, and forgets it once the key has long been idle', async () => {
    const { time, client, limiter } = fakeServer(() => refusal(), { retry: 0 });
    const pauses = [];
    for (const rest of [1000, 1000, 60_000, 0]) {
      await client()(API);
      pauses.push([limiter.stats('http://api.test').nextStartIn, time.pending]);
      await time.advance(rest);
    }
    expect(pauses).toEqual([200, 400, 800, 200].map(pause => [pause, 0]));
  });

  for (const [outcome, after, expected] of [
    ['is answered', 100, [1010, 1110, 1110]],
    ['has not been refused promptly', 30_000, [1010, 1510, 1510]],
  ]) {
    it(`sends one request after a pause, and the rest once it ${outcome}`, async () => {
      const { time, burst, times } = fakeServer(({ at }) => (at === 0 ? refusal(1, { after: 10 }) : { after }));
      burst(3);
      await time.advance();
      expect(times().slice(3)).toEqual(expected);
    });
  }

  it('waits longer for the first request where refusals are slow', async () => {
    const { time, burst, times } = fakeServer(({ number }) => (number <= 3 ? refusal(1, { after: 800 }) : {}));
    burst(2);
    await time.advance();
    expect(times()).toEqual([0, 0, 1800, 3600, 3600]);
  });

  it('sends the first request after a pause though older ones still run, and another if it is cancelled', async () => {
    const { time, send, log } = fakeServer(({ path }) => (path === 'no' ? refusal(1) : { after: 9000 }), { retry: 0 });
    const controller = new AbortController();
    send(`${API}slow`);
    await send(`${API}no`);
    watch(send(`${API}a`, { signal: controller.signal }));
    for (const path of 'bc') send(API + path);
    await time.advance(1100);
    controller.abort();
    await time.advance();
    expect(log.slice(2).map(({ path, at }) => path + at)).toEqual(['a1000', 'b1100', 'c1600']);
  });

  for (const [how, options] of [
    ['by default', {}],
    ['with no delay', { retry: { count: 1, delay: 0 } }],
    ['with async callbacks', { retry: { count: 1, delay: async () => 5, when: async () => true } }],
    ['with shouldRetry', { shouldRetry: async (_, { byDefault }) => byDefault }],
  ]) {
    it(`keeps a refused request's place in line, ${how}`, async () => {
      const { time, burst, log } = fakeServer(first(refusal()), { limits: { concurrency: 1 }, ...options });
      burst(4, POST);
      await time.advance();
      expect(log.map(({ path }) => path).join('')).toBe('00123');
    });
  }

  it('outlasts a server that resets later than it said', async () => {
    const epoch = 1_800_000_000;
    const { time, burst, times } = fakeServer(({ at }) => {
      const date = new Date(epoch * 1000 + at).toUTCString();
      const headers = { date, 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': `${epoch}` };
      return at < 1000 ? { status: 403, headers } : {};
    });
    const calls = burst(1);
    await time.advance();
    expect([statuses(calls), times()]).toEqual([[200], [0, 1000]]);
  });

  it("waits a minute, then longer, for one of GitHub's secondary limits, and not for another 403", async () => {
    const forbidden = message => ({
      status: 403,
      headers: { ...JSON_TYPE, 'x-ratelimit-remaining': '4000', 'x-ratelimit-reset': '900' },
      body: JSON.stringify({ message }),
    });
    const limited = forbidden('You have exceeded a secondary rate limit.');
    const { time, limiter, burst, times } = fakeServer(({ number }) => (number < 3 ? limited : forbidden('Not yours')));
    const [call] = burst(1);
    // A body is read in real time, so virtual time stands still while a request is under way.
    await until(() => (limiter.stats().running === 0 && time.fireNext(), call.state !== 'pending'));
    expect([times().map(at => Math.round(at / 1000)), await call.value.json()]).toEqual([
      [0, 60, 180],
      { message: 'Not yours' },
    ]);
  });

  // prettier-ignore
  for (const [behaviour, answer, init, expected] of [
    ['obeys retry-after-ms', { status: 429, headers: { 'retry-after-ms': '35', 'retry-after': '1' } }, POST, [0, 35]],
    ['obeys x-should-retry: false', { status: 429, headers: { 'x-should-retry': 'false' } }, {}, [0]],
    ['obeys x-should-retry: true', { status: 409, headers: { 'x-should-retry': 'true' } }, POST, [0, 200]],
    ['repeats no POST that may have been done, even if invited to', { status: 500, headers: { 'x-should-retry': 'true' } }, POST, [0]],
    ['takes no 403 for a refusal while its quota lasts', { status: 403, headers: { 'retry-after': '0', 'x-ratelimit-remaining': '5' } }, POST, [0]],
    ['repeats no POST that was redirected', refusal(1, { redirectedTo: `${API}receipt` }), POST, [0]],
    ['waits to repeat a GET that another origin refused', refusal(1, { redirectedTo: 'http://cdn.test/' }), {}, [0, 1000]],
  ]) {
    it(behaviour, async () => {
      const { time, burst, times } = fakeServer(first(answer));
      burst(1, init);
      await time.advance();
      expect(times()).toEqual(expected);
    });
  }

  it('pauses the origin that refused, not the one that redirected', async () => {
    const { send, limiter } = fakeServer(() => refusal(2, { redirectedTo: 'http://cdn.test/file' }));
    await send(API, POST);
    expect(['http://api.test', 'http://cdn.test'].map(key => limiter.stats(key).nextStartIn)).toEqual([0, 2000]);
  });

  describe('for longer than maxRetryAfter', () => {
    const headers = { 'Retry-After': `${16 * 86_400}`, 'Set-Cookie': 'id=1' };
    const start = () => fakeServer(first({ status: 429, headers, body: 'later' }), { limits: { concurrency: 1 } });

    it('gives each waiter for the same URL a copy of the response, and sends none', async () => {
      const { time, send, log, limiter } = start();
      const calls = upTo(20).map(() => watch(send(`${API}report`)));
      await time.advance();
      const seen = calls.map(async ({ value }) => [value.status, value.url, await value.text()]);
      expect(await Promise.all(seen)).toEqual(Array(20).fill([429, `${API}report`, 'later']));
      expect([...calls[1].value.headers.keys()]).toEqual(['content-type', 'retry-after']);
      expect([log.length, time.elapsed, limiter.stats().dropped]).toEqual([1, 0, 19]);
    });

    it('answers newcomers alike until the pause is over', async () => {
      const { time, send, log } = start();
      await (await send(API)).text();
      await time.advance(599_000);
      expect([await (await send(API)).text(), log.length]).toEqual(['later', 1]);
      await time.advance(1000);
      expect((await send(API)).status).toBe(200);
    });

    it('leaves other keys alone, and a client that would wait', async () => {
      const { time, send, client } = start();
      const calls = [send(API), send('http://other.test/'), client({ maxRetryAfter: Infinity })(API)].map(watch);
      await time.advance();
      expect([statuses(calls), time.elapsed]).toEqual([[429, 200, 200], 600_000]);
    });
  });

  describe('in a response from a cache', () => {
    const spent = (age, more = {}) => {
      const sent = Math.floor((Date.now() - age) / 1000);
      const date = new Date(sent * 1000).toUTCString();
      return { headers: { date, 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': `${sent + 30}`, ...more } };
    };
    const pauseAfter = async ({ send, limiter }) => (await send(API), limiter.stats('http://api.test').nextStartIn);

    for (const [behaviour, age, more, pause] of [
      ['counts its Age', 10_000, { age: '10' }, 20_000],
      ['does not pause after the reset', 40_000, { age: '40' }, 0],
      ['tells its age from its Date', 40_000, { 'cache-control': 'max-age=60' }, 0],
      ['takes a Date that no cache explains for a slow clock', 3_600_000, { 'cache-control': 'max-age=60' }, 30_000],
    ]) {
      it(behaviour, async () => expect(await pauseAfter(fakeServer(() => spent(age, more)))).toBe(pause));
    }

    it('knows one that it has seen before', async () => {
      const answer = spent(0);
      const server = fakeServer(() => answer);
      expect(await pauseAfter(server)).toBe(30_000);
      await server.time.advance(30_000);
      expect(await pauseAfter(server)).toBe(0);
    });
  });
});
