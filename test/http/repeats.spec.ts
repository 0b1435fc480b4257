import { upTo, watch } from '../helpers/record.js';
import { API, fakeServer, refusal, statuses } from './fake-server.js';

describe('what throttledFetch does not repeat:', () => {
  const NOTE = `${API}note`;

  for (const [failure, answer, expected] of [
    ['a 502', { status: 502, body: 'gateway' }, 502],
    ['a network error', new TypeError('down'), 'TypeError'],
    ['a timeout', { after: 9000 }, 'TaskTimeoutError'],
    ['a 502 that comes late', { status: 502, body: 'gateway', after: 55 }, 502],
  ]) {
    for (const method of ['PUT', 'PATCH', 'POST', 'DELETE']) {
      it(`a PUT that met ${failure}, once another client has sent a ${method} to its URL`, async () => {
        const options = { call: { timeout: 60 } };
        const { time, send, client, log } = fakeServer(({ number }) => (number === 1 ? answer : {}), options);
        const old = watch(send(NOTE, { method: 'PUT', body: 'old' }));
        await time.advance(50);
        const later = watch(client()(NOTE, { method, body: 'new' }));
        await time.advance();
        expect([statuses([old, later]), log.map(({ init }) => init.body)]).toEqual([
          [expected, 200],
          ['old', 'new'],
        ]);
        if (old.value) expect([await old.value.text(), log[0].init.signal.aborted]).toEqual(['gateway', false]);
      });
    }
  }

  it('nor does a save that a pause holds land after a newer one, though cookies changed between them', async () => {
    const answer = ({ number }) => (number === 1 ? refusal(30) : { headers: { 'set-cookie': 'seen=1' } });
    const { time, send, log } = fakeServer(answer);
    for (const body of ['one', 'two', 'three']) {
      send(NOTE, { method: 'PUT', body });
      await time.advance(1000);
      await send(`${API}ping`);
    }
    await time.advance();
    expect(log.flatMap(({ init }) => init.body ?? [])).toEqual(['one', 'one', 'two', 'three']);
  });

  it('but a read of its URL, or a write to another, stops no retry', async () => {
    const { time, send } = fakeServer(({ number }) => (number === 1 ? { status: 502 } : {}));
    const calls = [send(NOTE, { method: 'PUT' }), send(NOTE), send(`${NOTE}?id=2`, { method: 'PUT' })].map(watch);
    await time.advance();
    expect(statuses(calls)).toEqual([200, 200, 200]);
  });

  it('a 403 or 503 whose Retry-After is only the reset of a quota that lasts', async () => {
    const headers = { 'retry-after': '3599', 'x-ratelimit-remaining': '999', 'x-ratelimit-reset': '3600' };
    const { time, send, log, limiter } = fakeServer(({ path }) => ({ status: Number(path), headers }));
    const calls = [];
    for (const status of [403, 403, 503, 200]) calls.push(watch(send(API + status, { method: 'POST' })));
    await time.advance();
    expect([statuses(calls), log.length, limiter.stats('http://api.test').nextStartIn]).toEqual([
      [403, 403, 503, 200],
      4,
      0,
    ]);
  });

  it('but one that names a wait of its own is a refusal', async () => {
    const headers = { 'retry-after': '60', 'x-ratelimit-remaining': '999', 'x-ratelimit-reset': '3600' };
    const { time, burst, times } = fakeServer(({ number }) => (number === 1 ? { status: 403, headers } : {}));
    burst(1, { method: 'POST' });
    await time.advance();
    expect(times()).toEqual([0, 60_000]);
  });

  for (const concurrency of [1, 4, Infinity]) {
    it(`a refusal that shouldRetry gives up on, which then holds nobody (concurrency ${concurrency})`, async () => {
      const options = { shouldRetry: () => false, learn: true, limits: { concurrency } };
      const { time, send } = fakeServer(() => refusal(undefined, { after: 100 }), options);
      const calls = upTo(20).map(() => watch(send(`${API}chat`, { method: 'POST' })));
      await time.advance(2000);
      expect(statuses(calls)).toEqual(Array(20).fill(429));
    });
  }
});
