import { upTo, watch } from '../helpers/record.js';
import { API, fakeServer, refusal, statuses } from './fake-server.js';
import { headerOf, limited } from './limited-servers.js';

describe('throttledFetch against a long window', () => {
  const MINUTE = 60_000;
  const word = number => [...`${number}`].map(digit => 'abcdefghij'[digit]).join('');
  const PATHS = {
    'one URL': () => 'items',
    ids: n => `items/${n}`,
    names: n => `packages/${word(n)}`,
    queries: n => `search?q=${n}`,
  };

  /** Gives how many were lost. */
  async function loop({ time, send }, count, pathOf, initOf = _n => ({})) {
    const job = watch(
      (async () => {
        let lost = 0;
        for (const n of upTo(count)) if (!(await send(API + pathOf(n), initOf(n))).ok) lost++;
        return lost;
      })(),
    );
    await time.advance();
    return job.value;
  }

  beforeEach(() => spyOn(console, 'warn'));

  for (const learn of [false, true]) {
    for (const [what, pathOf] of Object.entries(PATHS)) {
      it(`loses none of a loop to 20 in 15 minutes (${what}, learn: ${learn})`, async () => {
        const server = fakeServer(
          limited(() => ['', 20, 15 * MINUTE], { form: 'dated' }),
          { learn },
        );
        expect(await loop(server, 60, pathOf)).toBe(0);
        expect(server.refused()).toBeLessThanOrEqual(2);
        expect(server.time.elapsed).toBeLessThan(31 * MINUTE);
      });

      it(`sends at most six of a loop into a spent quota of 5 an hour (${what}, learn: ${learn})`, async () => {
        const server = fakeServer(
          limited(() => ['', 5, 60 * MINUTE]),
          { learn },
        );
        expect(await loop(server, 100, pathOf)).toBe(95);
        expect(server.refused()).toBeLessThanOrEqual(6);
        expect(server.time.elapsed).toBeLessThan(5000);
      });
    }

    it(`loses none of a burst to 20 in 15 minutes (learn: ${learn})`, async () => {
      const { time, burst } = fakeServer(
        limited(() => ['', 20, 15 * MINUTE]),
        { learn },
      );
      const calls = burst(60);
      await time.advance();
      expect(statuses(calls)).toEqual(Array(60).fill(200));
    });
  }

  it("keeps to a maxRetryAfter of the user's own, even if that is the default", async () => {
    const server = fakeServer(
      limited(() => ['', 20, 15 * MINUTE]),
      { maxRetryAfter: 600_000 },
    );
    expect([await loop(server, 60, PATHS.ids), server.time.elapsed < 5000]).toEqual([40, true]);
  });

  it('gives back at once a refusal of 15 minutes that no response had announced', async () => {
    const { send } = fakeServer(() => refusal(900));
    expect((await send(API)).status).toBe(429);
  });

  it("still sends another user's request, and another folder's, once a quota has refused six", async () => {
    const counterOf = request => request.path.startsWith('packages') && [headerOf(request, 'x-user'), 5, 60 * MINUTE];
    const server = fakeServer(limited(counterOf));
    const as = user => ({ headers: { 'x-user': user } });
    await loop(server, 20, PATHS.names, () => as('ann'));
    const calls = [server.send(`${API}packages/z`, as('bob')), server.send(`${API}status`, as('ann'))].map(watch);
    await server.time.advance();
    expect([statuses(calls), server.refused()]).toEqual([[200, 200], 6]);
  });
});
