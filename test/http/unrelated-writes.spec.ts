import { upTo, watch } from '../helpers/record.js';
import { API, fakeServer, refusal, statuses } from './fake-server.js';

describe('orderWrites', () => {
  const BULK = `${API}items/bulk`;

  for (const [name, orderWrites] of [
    ['false', false],
    ['a test', url => !url.pathname.endsWith('/bulk')],
  ]) {
    for (const [failure, answer, latest] of [
      ['nothing', {}, 1000],
      ['a 500', { status: 500 }, 1500],
      ['a 429', refusal(), 5000],
    ]) {
      it(`as ${name} sends 100 batches to one URL ten at a time, and loses none when every tenth meets ${failure}`, async () => {
        const failed = new Set();
        const server = ({ init: { body } }) =>
          body % 10 === 5 && !failed.has(body) ? (failed.add(body), { ...answer, after: 100 }) : { after: 100 };
        const { time, send } = fakeServer(server, { orderWrites, limits: { concurrency: 10 } });
        const calls = upTo(100).map(body => watch(send(BULK, { method: 'PUT', body: `${body}` })));
        await time.advance(latest);
        expect(statuses(calls)).toEqual(Array(100).fill(200));
      });
    }
  }

  it('asks its test once about each write, and keeps the order of those that pass it', async () => {
    const asked = [];
    const orderWrites = (url, { method, headers }) => {
      asked.push(`${method} ${url.pathname}`);
      return !headers.has('x-batch');
    };
    const { time, send, limiter, times } = fakeServer(() => ({ after: 100 }), { orderWrites });
    limiter.pauseFor(1000);
    send(BULK);
    for (const headers of [{}, {}, { 'x-batch': '1' }]) send(BULK, { method: 'PUT', headers });
    await time.advance();
    expect([times(), asked]).toEqual([[1000, 1000, 1000, 1100], Array(3).fill('PUT /items/bulk')]);
  });

  for (const method of ['PUT', 'POST']) {
    it(`lets no unrelated ${method} stop the retry of a save`, async () => {
      const { time, send, client } = fakeServer(({ number }) => (number === 1 ? { status: 502 } : {}));
      const calls = [send(BULK, { method: 'PUT' }), client({ orderWrites: false })(BULK, { method })].map(watch);
      await time.advance();
      expect(statuses(calls)).toEqual([200, 200]);
    });
  }

  it('must be a boolean or a test that is not async', async () => {
    const { client, log, limiter } = fakeServer(() => ({}));
    expect(() => client({ orderWrites: 'no' })).toThrowError(
      TypeError,
      'throttledFetch: orderWrites must be a boolean or a function, got "no"',
    );
    const call = client({ orderWrites: async () => false })(BULK, { method: 'PUT' });
    await expectAsync(call).toBeRejectedWithError(TypeError, 'throttledFetch: orderWrites must not be a promise');
    expect([log, limiter.stats().waiting]).toEqual([[], 0]);
  });
});
