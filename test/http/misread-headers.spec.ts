import { upTo, watch } from '../helpers/record.js';
import { API, fakeServer, statuses } from './fake-server.js';
import { limited } from './limited-servers.js';

describe('throttledFetch', () => {
  for (const status of [503, 403]) {
    it(`obeys the Retry-After of a ${status} whose quota names no reset`, async () => {
      const answer = { status, headers: { 'retry-after': '120', 'x-ratelimit-remaining': '57' } };
      for (const [maxRetryAfter, sentAt] of [
        [5000, [0]],
        [undefined, [0, 120_000]],
      ]) {
        const { time, burst, times } = fakeServer(() => answer, { maxRetryAfter, retry: 1 });
        burst(1);
        await time.advance();
        expect(times()).toEqual(sentAt);
      }
    });
  }

  for (const figures of [
    { limit: '-1', remaining: '-1', reset: '0' },
    { limit: '-1', remaining: '-1', reset: '60' },
    { limit: '-1', remaining: '0', reset: '0' },
    { remaining: '-1', reset: '0' },
    { remaining: '-1', reset: '-1' },
    { remaining: '-1' },
  ]) {
    it(`takes ${JSON.stringify(figures)} for no quota`, async () => {
      const headers = Object.entries(figures).map(([name, value]) => [`x-ratelimit-${name}-tokens`, value]);
      const answer = ({ init }) => ({ status: init.method ? 403 : 200, headers, after: 100 });
      const { time, burst, times } = fakeServer(answer, { learn: true });
      burst(4);
      await time.advance();
      const posts = burst(1, { method: 'POST' });
      await time.advance();
      expect([times(), statuses(posts)]).toEqual([[0, 100, 100, 100, 200], [403]]);
    });
  }

  it('learns a cacheable quota with a wrong clock as with a true one', async () => {
    const now = spyOn(Date, 'now');
    const timesWith = async skewAt => {
      const github = limited(() => ['', 10, 20_000], { form: 'dated' });
      const answer = async (request, time) => {
        const outcome = await github(request, time);
        return { ...outcome, headers: { ...outcome.headers, 'cache-control': 'private, max-age=60' } };
      };
      const { time, burst, times, refused } = fakeServer(answer, { learn: true });
      now.and.callFake(() => 1_800_000_000_000 + time.elapsed + skewAt(time.elapsed));
      burst(30);
      await time.advance();
      return [times(), refused()];
    };
    const exact = await timesWith(() => 0);
    expect([exact[0].slice(0, 3), exact[1]]).toEqual([[0, 100, 100], 0]);
    for (const skew of [3000, 45_000, -3000, 3_600_000]) expect(await timesWith(() => skew)).toEqual(exact);
    expect(await timesWith(at => (at > 10_000 ? 5000 : 0))).toEqual(exact);
  });

  it("learns nothing from a cached response, which is older than the server's last", async () => {
    const dated = (at, remaining) => ({
      date: new Date(1_800_000_000_000 + at).toUTCString(),
      'cache-control': 'max-age=60',
      'x-ratelimit-remaining': `${remaining}`,
      'x-ratelimit-reset': '30',
    });
    const answer = ({ path, at }) => ({ headers: path === 'cached' ? dated(-40_000, 0) : dated(at, 50) });
    const { time, send, times } = fakeServer(answer, { learn: true, key: () => 'all' });
    for (const path of ['fresh', 'cached']) await send(API + path);
    send(`${API}fresh`);
    await time.advance();
    expect(times()).toEqual([0, 0, 0]);
  });

  it('loses none of a burst to a bucket that refills one request at a time', async () => {
    let fullAt = 0;
    const answer = ({ at }) => {
      const status = fullAt - at > 1100 ? 429 : ((fullAt = Math.max(fullAt, at) + 100), 200);
      const headers = {
        'x-ratelimit-limit-requests': '12',
        'x-ratelimit-remaining-requests': `${Math.floor(12 - (fullAt - at) / 100)}`,
        'x-ratelimit-reset-requests': `${fullAt - at}ms`,
      };
      return { status, headers, after: 120 };
    };
    const { time, send } = fakeServer(answer);
    const calls = upTo(30).map(() => watch(send(API)));
    await time.advance();
    expect(statuses(calls)).toEqual(Array(30).fill(200));
  });
});
