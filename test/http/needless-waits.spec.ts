import { upTo, watch } from '../helpers/record.js';
import { API, fakeServer, refusal, statuses } from './fake-server.js';
import { FORMS, limited } from './limited-servers.js';

describe('throttledFetch does not wait', () => {
  const word = number => [...`${number}`].map(digit => 'abcdefghij'[digit]).join('');
  const post = body => ({ method: 'POST', body: `${body}` });

  for (const learn of [false, true]) {
    it(`for a reset beyond maxRetryAfter (learn: ${learn})`, async () => {
      const server = limited(() => ['', 3, 60_000]);
      const { time, send } = fakeServer(server, { learn, maxRetryAfter: 5000 });
      for (const n of upTo(3)) send(`${API}login`, post(n));
      await time.advance(1000);
      const calls = upTo(3).map(n => watch(send(`${API}login`, post(n))));
      await time.advance(300);
      expect(statuses(calls)).toEqual([429, 429, 429]);
    });

    for (const concurrency of [1, Infinity]) {
      it(`with the neighbours of a limited route (learn: ${learn}, concurrency ${concurrency})`, async () => {
        const server = limited(({ path }) => path.endsWith('export') && ['', 5, 60_000]);
        const { time, send } = fakeServer(server, { learn, limits: { concurrency } });
        for (const n of upTo(25)) send(`${API}api/x/${word(n)}/export`);
        await time.advance(4000);
        const calls = ['api/x/name', 'api/x/name/members'].map(path => watch(send(API + path)));
        await time.advance(2000);
        expect(statuses(calls)).toEqual([200, 200]);
      });
    }
  }

  it('with a route that was never refused, in a folder where others were', async () => {
    const { time, send } = fakeServer(({ path }) => ({ ...(path !== 'api/free' && refusal(60)), after: 100 }));
    for (const n of upTo(8)) send(`${API}api/${word(n)}`);
    await time.advance(1000);
    const calls = upTo(9).map(() => watch(send(`${API}api/free`)));
    await time.advance(2000);
    expect(statuses(calls)).toEqual(Array(9).fill(200));
  });

  it("with a login, for another account's lockout", async () => {
    const { time, send } = fakeServer(limited(({ init }) => [init.body, 3, 60_000]));
    const calls = [];
    for (const user of ['ann', 'ann', 'ann', 'ann', 'bob', 'cy']) {
      calls.push(watch(send(`${API}login`, post(user))));
      await time.advance(200);
    }
    expect(statuses(calls)).toEqual([200, 200, 200, undefined, 200, 200]);
  });

  it('to find out whether a limit is for all bodies, which costs at most five refusals and no request', async () => {
    const server = ({ at }) => ({ ...(at < 30_000 && refusal(Math.ceil(30 - at / 1000))), after: 100 });
    const { time, send, refused } = fakeServer(server, { retry: 0 });
    send(`${API}orders`, post('first'));
    await time.advance(200);
    const calls = upTo(40).map(n => watch(send(`${API}orders`, post(n))));
    await time.advance();
    expect(refused()).toBeLessThanOrEqual(6);
    expect(statuses(calls)).toEqual(Array(40).fill(200));
  });

  describe('with learn,', () => {
    it('more than 2 s for a slow first upload', async () => {
      const { time, burst, times } = fakeServer(({ number }) => ({ after: number === 1 ? 9000 : 10 }), { learn: true });
      burst(3, { method: 'PUT' });
      await time.advance();
      expect(times()).toEqual([0, 2000, 2010]);
    });

    /** As Nest counts: each hit for a window from its arrival, though the reset is that of a fixed window. */
    const nest = () => {
      let [hits, resetsAt] = [[], 0];
      return now => {
        hits = [...hits.filter(at => at > now - 60_000), now];
        if (now >= resetsAt) resetsAt = now + 60_000;
        return [hits.length, resetsAt];
      };
    };
    const fixed = () => {
      let [used, resetsAt] = [0, 0];
      return now => {
        if (now >= resetsAt) [used, resetsAt] = [0, now + 60_000];
        return [++used, resetsAt];
      };
    };

    it('and is not refused for that, when the answer to an early request is slow', async () => {
      for (let seed of upTo(8).map(n => n + 1)) {
        const latency = () => 50 + ((seed = (seed * 48_271) % 2_147_483_647) % 1000);
        const count = nest();
        const server = async (_request, time) => {
          await time.sleep(latency());
          const [used, resetsAt] = count(time.elapsed);
          return used > 6
            ? refusal(60)
            : { headers: FORMS.span(6, 6 - used, resetsAt, time.elapsed), after: latency() };
        };
        const { time, burst, refused } = fakeServer(server, { learn: true });
        burst(60);
        await time.advance();
        expect(refused()).toBe(0);
      }
    });

    for (const [what, counter, form, slowest] of [
      ['requests that expire one by one', nest, 'span', 1000],
      ['answers that stall', fixed, 'dated', 3000],
      ['answers that stall and name a span', fixed, 'span', 3000],
    ]) {
      it(`an extra window, for ${what}`, async () => {
        for (let seed of [1, 2, 3]) {
          const latency = () => 50 + ((seed = (seed * 48_271) % 2_147_483_647) % slowest);
          const count = counter();
          const server = async (_request, time) => {
            await time.sleep(latency());
            const [used, resetsAt] = count(time.elapsed);
            const headers = FORMS[form](100, Math.max(0, 100 - used), resetsAt, time.elapsed);
            return used > 100 ? refusal(60) : { headers, after: latency() };
          };
          const { time, burst, refused, log } = fakeServer(server, { learn: true });
          burst(300);
          await time.advance();
          expect([refused(), log.length]).toEqual([0, 300]);
          expect(time.elapsed).toBeLessThan(150_000);
        }
      });
    }
  });
});
