import { upTo, watch } from '../helpers/record.js';
import { useWarnings } from '../helpers/warnings.js';
import { API, fakeServer, statuses } from './fake-server.js';
import { headerOf, limited } from './limited-servers.js';

describe('throttledFetch, where requests look different and share a limit,', () => {
  const warnings = useWarnings();
  const ASKS_FOR_KEY = [jasmine.stringMatching(/give them one key .* key: url => url.origin.* each account a key/)];
  const key = url => url.origin;

  async function burst(counterOf, headersOf, options) {
    const { time, send, refused } = fakeServer(limited(counterOf), { learn: true, ...options });
    const calls = upTo(30).map(n => watch(send(`${API}items`, { headers: headersOf(n) })));
    await time.advance();
    expect(statuses(calls)).toEqual(Array(30).fill(200));
    return refused();
  }

  const oneQuota = () => ['', 10, 5000];
  const signed = n => ({ authorization: `OAuth oauth_token="ann", oauth_nonce="${n}"` });

  for (const concurrency of [1, 4, Infinity]) {
    it(`warns once of signed requests under learn (concurrency ${concurrency})`, async () => {
      expect(await burst(oneQuota, signed, { limits: { concurrency } })).toBeGreaterThan(0);
      expect(warnings).toEqual(ASKS_FOR_KEY);
    });
  }

  it('has no refusal and no warning once they have a key', async () => {
    expect([await burst(oneQuota, signed, { key }), warnings]).toEqual([0, []]);
  });

  it('does not warn of users who each have a quota', async () => {
    const each = request => [headerOf(request, 'authorization'), 4, 5000];
    expect([await burst(each, n => ({ authorization: `${n % 3}` })), warnings]).toEqual([0, []]);
  });

  const keyOfUser = (_url, { headers }) => headers.get('authorization');

  for (const [what, users, options, expected] of [
    ['warns once when a pause widens across credentials', 8, {}, ASKS_FOR_KEY],
    ['does not warn of a pause that holds one user', 1, {}, []],
    ['does not warn of users who have a key each', 8, { key: keyOfUser }, []],
    ['does not warn of users who have one key', 8, { key }, []],
  ]) {
    it(what, async () => {
      const { time, send } = fakeServer(limited(oneQuota), { limits: { concurrency: 4 }, ...options });
      const calls = upTo(24).map(n => watch(send(`${API}items/${n}`, { headers: { authorization: `${n % users}` } })));
      await time.advance(4999);
      expect(warnings).toEqual(expected);
      await time.advance();
      expect([statuses(calls), warnings]).toEqual([Array(24).fill(200), expected]);
    });
  }

  it('warns once when users who each have a quota come to share a pause', async () => {
    const each = request => [headerOf(request, 'authorization'), 4, 5000];
    const { time, send } = fakeServer(limited(each), { limits: { concurrency: 4 } });
    const calls = upTo(18).map(n => watch(send(`${API}items/${n}`, { headers: { authorization: `${n % 3}` } })));
    await time.advance();
    expect([statuses(calls), warnings]).toEqual([Array(18).fill(200), ASKS_FOR_KEY]);
  });

  for (const [what, options, refusals, expected] of [
    ['warns once of a loop of POSTs that keeps being refused', {}, 25, ASKS_FOR_KEY],
    ['stops that loop at its first refusal, with a key', { key }, 1, []],
  ]) {
    it(what, async () => {
      const { time, send, refused } = fakeServer(
        limited(() => ['', 5, 3_600_000]),
        options,
      );
      for (const n of upTo(30)) {
        send(`${API}orders`, { method: 'POST', body: `${n}` });
        await time.advance();
      }
      expect([refused(), warnings]).toEqual([refusals, expected]);
    });
  }
});
