import { upTo, watch } from '../helpers/record.js';
import { API, fakeServer, statuses } from './fake-server.js';
import { headerOf, limited } from './limited-servers.js';

describe('throttledFetch with learn, and several quotas:', () => {
  const run = async (server, requests, options = {}) => {
    const { time, send, refused } = fakeServer(server, { learn: true, ...options });
    await time.advance(300);
    const calls = requests.map(request => watch(send(API + [request].flat()[0], [request].flat()[1])));
    await time.advance();
    const lost = statuses(calls).filter(status => status !== 200).length;
    return { refused: refused(), lost, seconds: Math.ceil((time.elapsed - 300) / 1000) };
  };
  const clean = within => ({ refused: 0, lost: 0, seconds: { asymmetricMatch: seconds => seconds <= within } });
  const word = number => [...`${number}`].map(digit => 'abcdefghij'[digit]).join('');

  for (const form of ['span', 'dated']) {
    for (const concurrency of [4, Infinity]) {
      describe(`with ${form} resets and concurrency ${concurrency},`, () => {
        const options = { limits: { concurrency } };

        it("keeps GitHub's search and core apart", async () => {
          const counterOf = ({ path }) => (path.startsWith('search') ? ['search', 5, 3000] : ['core', 5000, 3_600_000]);
          const paths = upTo(40).map(n => (n % 2 ? `search/code?q=${n}` : `repos/acme/${word(n)}`));
          expect(await run(limited(counterOf, { form }), paths, options)).toEqual(clean(form === 'span' ? 11 : 15));
        });

        it('keeps routes apart whose quotas look alike', async () => {
          const server = limited(({ path }) => [path[0], 10, 60_000], { form });
          const paths = upTo(100).map(n => `${'abcde'[n % 5]}/${n}`);
          expect(await run(server, paths, options)).toEqual(clean(64));
        });

        it('keeps users apart', async () => {
          const server = limited(request => [headerOf(request, 'x-api-key'), 10, 60_000], { form });
          const requests = upTo(60).map(n => ['items', { headers: { 'x-api-key': `${n % 3}` } }]);
          expect(await run(server, requests, options)).toEqual(clean(64));
        });

        for (const [order, pathOf] of Object.entries({
          'one route': n => `items/${n}`,
          'mixed routes': n => `${word(n % 5)}/${n}`,
          'one route after another': n => `${word(Math.floor(n / 150))}/${n}`,
          'a new path each time': n => `pages/${word(n)}`,
        })) {
          it(`uses all of one quota of 100 a minute, for ${order}`, async () => {
            const server = limited(() => ['', 100, 60_000], { form });
            expect(await run(server, upTo(300).map(pathOf), options)).toEqual(clean(128));
          });
        }
      });
    }
  }

  it('loses nothing where only a refusal tells of the limit', async () => {
    for (const pathOf of [() => 'items', n => `items/${n}`, word]) {
      const { refused, lost, seconds } = await run(
        limited(() => ['', 20, 10_000], { form: 'none' }),
        upTo(100).map(pathOf),
      );
      expect([lost, refused < 120, seconds < 45]).toEqual([0, true, true]);
    }
  });

  it('loses nothing to a bucket whose refusals name no wait', async () => {
    let [level, at] = [0, 0];
    const server = (_request, { elapsed }) => {
      [level, at] = [Math.max(0, level - (elapsed - at) / 833), elapsed];
      return { status: level > 11 ? 429 : (level++, 200), after: 100 };
    };
    expect((await run(server, Array(60).fill('items'))).lost).toBe(0);
  });

  it('does not let a first request that never ends hold up other routes', async () => {
    const { time, send } = fakeServer(({ path }) => ({ after: path === 'poll' ? 600_000 : 10 }), { learn: true });
    const calls = ['poll', 'notes', 'notes'].map(path => watch(send(API + path)));
    await time.advance(2000);
    expect(statuses(calls)).toEqual([undefined, 200, 200]);
  });

  for (const learn of [false, true]) {
    it(`waits only for one request's worth of a bucket that is empty (learn: ${learn})`, async () => {
      const headers = {
        'x-ratelimit-limit-requests': '50',
        'x-ratelimit-remaining-requests': '0',
        'x-ratelimit-reset-requests': '1m0s',
      };
      const { time, send, times } = fakeServer(() => ({ headers }), { learn });
      await send(`${API}chat`);
      send(`${API}chat`);
      await time.advance();
      expect(times()).toEqual([0, 1200]);
    });
  }
});
