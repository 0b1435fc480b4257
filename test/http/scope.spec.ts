import { upTo, watch } from '../helpers/record.js';
import { API, fakeServer, refusal, statuses } from './fake-server.js';
import { headerOf, limited } from './limited-servers.js';

describe('which requests a pause holds:', () => {
  const POST = { method: 'POST', body: 'x' };
  const word = number => [...`${number}`].map(digit => 'abcdefghij'[digit]).join('');
  const CREDENTIALS = {
    'a token': user => ['', { headers: { authorization: `Bearer ${user}` } }],
    'a cookie': user => ['', { headers: { cookie: `id=${user}` } }],
    'a header that we do not know': user => ['', { headers: { 'x-acme': user } }],
    'a key in the query': user => [`?api_key=${user}`, {}],
    'a query value that we do not know': user => [`?u=${user}`, {}],
  };

  for (const learn of [false, true]) {
    describe(learn ? 'with learn,' : 'by default,', () => {
      for (const [form, length] of Object.entries({ span: 600_000, none: 900_000 })) {
        it(`a login's limit holds only the login (rate headers: ${form})`, async () => {
          const server = limited(({ path, init }) => path === 'api/login' && init.method && ['', 5, length], { form });
          const { time, send, log, limiter } = fakeServer(server, { learn });
          for (let attempt = 0; attempt < 6; attempt++) {
            send(`${API}api/login`, POST);
            await time.advance(1000);
          }
          const paths = ['api/login', 'api/login/help', 'assets/en.json', ...upTo(40).map(n => `api/${word(n)}`)];
          const others = [...paths.map(path => watch(send(API + path))), watch(send(`${API}api/notes`, POST))];
          await time.advance(2000);
          expect(statuses(others)).toEqual(Array(44).fill(200));
          expect(log.filter(({ status }) => status === 429).length).toBe(form === 'none' ? 1 : 0);
          expect(limiter.stats('http://api.test').waiting).toBe(form === 'none' ? 0 : 1);
          expect(limiter.stats('http://api.test').nextStartIn).toBeGreaterThan(590_000);
        });
      }

      for (const [what, requestFor] of Object.entries({
        ids: n => [`items/${n}`],
        'routes at every depth': n => [`${word(n % 7)}/`.repeat(n % 4) + word(n), n % 3 ? {} : POST],
        'a header that differs each time': n => ['items', { headers: { 'x-acme': `${n}` } }],
        pages: n => [`items?page=${n}`],
      })) {
        it(`a limit on the whole origin costs at most five more refusals, and no request, with ${what}`, async () => {
          const { time, send, refused } = fakeServer(
            ({ at }) => (at < 30_000 ? refusal(Math.ceil((30_000 - at) / 1000), { after: 100 }) : {}),
            { learn, retry: 0 },
          );
          send(`${API}first`);
          await time.advance(200);
          const calls = upTo(60).map(n => watch(send(API + requestFor(n)[0], requestFor(n)[1])));
          await time.advance();
          expect(refused()).toBeLessThanOrEqual(6);
          expect(statuses(calls)).toEqual(Array(60).fill(200));
        });
      }

      for (const [where, as] of Object.entries(CREDENTIALS)) {
        it(`another user's request is sent, with ${where}`, async () => {
          const isAnn = request => JSON.stringify([request.path, request.init.headers]).includes('ann');
          const server = request => (isAnn(request) ? refusal(3600, { body: 'for Ann' }) : {});
          const { time, send } = fakeServer(server, { learn, limits: { concurrency: 1 } });
          const post = user => watch(send(`${API}orders${as(user)[0]}`, { ...POST, ...as(user)[1] }));
          const calls = ['ann', 'bob', 'ann', 'cy'].map(post);
          await time.advance(2000);
          expect(statuses(calls)).toEqual([429, 200, 429, 200]);
        });
      }
    });
  }

  for (const [where, as] of Object.entries(CREDENTIALS)) {
    it(`nobody sees a reply made to others, with ${where}, even under one key`, async () => {
      const answer = { status: 429, headers: { 'retry-after': '3600', 'x-user': 'ann' }, body: 'for Ann' };
      const { send, log } = fakeServer(() => answer, { key: () => 'all' });
      const get = user => send(`${API}me${as(user)[0]}`, as(user)[1]);
      await get('ann');
      const response = await get('bob');
      expect([response.status, response.url, [...response.headers], await response.text(), log.length]).toEqual([
        429,
        `${API}me${as('bob')[0]}`,
        [['retry-after', '3600']],
        '',
        1,
      ]);
    });
  }

  it('a request that can get no copy of a long refusal gets its own, and a backlog of them costs five', async () => {
    const { time, send, log, refused } = fakeServer(({ init }) => refusal(3600, { body: `no ${init.body}` }));
    const post = body => send(`${API}login`, { method: 'POST', body: `${body}` });
    await post('first');
    const backlog = upTo(50).map(body => watch(post(body)));
    await time.advance(0);
    expect([statuses(backlog), refused()]).toEqual([Array(50).fill(429), 6]);
    expect([await (await post('later')).text(), log.length]).toEqual(['no later', 7]);
  });

  it('a route that is exempt from a long outage is sent', async () => {
    const { time, send } = fakeServer(({ path }) => (path === 'api/health' ? {} : refusal(3600, { after: 10 })));
    for (const n of upTo(8)) send(`${API}api/${word(n)}`);
    await time.advance(100);
    expect((await send(`${API}api/health`)).status).toBe(200);
  });

  it('an outage that names short waits fails its requests together, not one by one', async () => {
    const { time, send } = fakeServer(() => refusal(3, { after: 10 }), { maxRetryAfter: 3000 });
    const calls = upTo(8).map(n => watch(send(`${API}api/${word(n)}`)));
    await time.advance(10_000);
    expect(statuses(calls)).toEqual(Array(8).fill(429));
  });

  it('a few users who are each refused do not hold up the next', async () => {
    const { time, send } = fakeServer(request => (headerOf(request, 'authorization') === '5' ? {} : refusal(3600)));
    const calls = [];
    for (const user of upTo(6).slice(1)) {
      calls.push(watch(send(`${API}me`, { headers: { authorization: `${user}` } })));
      await time.advance(100);
    }
    expect(statuses(calls)).toEqual([429, 429, 429, 429, 200]);
  });

  it("one id's limit does not hold another's, and a route's limit holds all its ids but no other route", async () => {
    for (const [isLimited, held, refusals] of [
      [path => path === 'rooms/0/posts', 1, 1],
      [path => path.endsWith('posts'), 20, 3],
    ]) {
      const { time, send, limiter, refused } = fakeServer(({ path }) => (isLimited(path) ? refusal(60) : {}), {
        limits: { concurrency: 1 },
      });
      for (const path of [...upTo(20).map(id => `rooms/${id}/posts`), 'rooms/1']) send(API + path);
      await time.advance(2000);
      expect([limiter.stats().waiting, refused()]).toEqual([held, refusals]);
    }
  });

  it('a limit on a folder leaves the assets alone', async () => {
    const { time, send } = fakeServer(({ path }) => ({ ...(path.startsWith('api/') && refusal(60)), after: 100 }));
    for (const n of upTo(30)) send(`${API}api/${word(n)}`);
    await time.advance(1000);
    const assets = upTo(9).map(n => watch(send(`${API}assets/${n}.png`)));
    await time.advance(1000);
    expect(statuses(assets)).toEqual(Array(9).fill(200));
  });

  it("a route's long wait does not extend the short pause of a whole API", async () => {
    const answer = ({ path, at }) => (at < 1000 ? refusal(1, { after: 10 }) : path === 'login' ? refusal(500) : {});
    const { time, send } = fakeServer(answer);
    for (const n of upTo(9)) send(API + word(n));
    await time.advance(1500);
    send(`${API}login`);
    await time.advance(100);
    const other = watch(send(`${API}notes`));
    await time.advance(2000);
    expect(statuses([other])).toEqual([200]);
  });

  for (const [what, answer] of [
    ['a backoff that goes on', refusal()],
    ['one short wait after another', refusal(1)],
  ]) {
    it(`another route waits at most 2 s during ${what}`, async () => {
      const options = { retry: 99, limits: { concurrency: 1 } };
      const { time, send, log } = fakeServer(({ path }) => (path === 'search' ? answer : {}), options);
      for (const path of ['search', 'search', 'notes']) send(API + path);
      await time.advance(2000);
      expect(log.map(({ path }) => path)).toContain('notes');
    });
  }

  it('a stream, which a refusal would lose, sits out a pause of a minute but not a longer one', async () => {
    for (const [wait, sentAt] of [
      [30, 30_000],
      [500, 0],
    ]) {
      const { time, send, times } = fakeServer(({ number }) => (number === 1 ? refusal(wait) : {}), { retry: 0 });
      await send(`${API}a`);
      send(`${API}upload`, { method: 'POST', body: new ReadableStream() });
      await time.advance();
      expect(times()).toEqual([0, sentAt]);
    }
  });

  it("a key of the user's own pauses as a whole", async () => {
    const { time, send, times } = fakeServer(({ number }) => (number === 1 ? refusal(60) : {}), {
      key: url => url.origin,
      retry: 0,
    });
    await send(`${API}login`);
    send(`${API}notes`, { headers: { authorization: 'other' } });
    await time.advance();
    expect(times()).toEqual([0, 60_000]);
  });

  it('a held request obeys maxWait, its signal, clear and close, and leaves no timer', async () => {
    const call = (_url, { headers }) => (headers.has('priority') ? { maxWait: 100 } : {});
    const { time, send, limiter } = fakeServer(() => refusal(60), { retry: 0, call });
    await send(`${API}a`);
    const controller = new AbortController();
    const calls = [{ headers: { priority: 'u=1' } }, controller, {}].map(init => watch(send(`${API}a`, init)));
    const closed = watch(limiter.close());
    controller.abort();
    await time.advance(200);
    expect([statuses(calls), closed.state]).toEqual([['WaitTimeoutError', 'AbortError', undefined], 'pending']);
    limiter.clear();
    await time.advance(0);
    expect([calls[2].reason.name, closed.state, time.pending]).toEqual(['AbortError', 'fulfilled', 0]);
  });
});
