import { record, watch } from '../helpers/record.js';
import { API, fakeServer } from './fake-server.js';

describe('a request that waits in throttledFetch', () => {
  it('is named in inspect() by its label, or else its method and path, and elsewhere only by its label', async () => {
    const call = url => ({ label: url.pathname === '/named' ? 'mine' : undefined, maxWait: 100 });
    const { time, send, limiter } = fakeServer(() => ({}), { call });
    const ended = record(limiter.calls$);
    limiter.pause();
    const calls = [send(`${API}rows/1?token=secret#top`, { method: 'put' }), send(`${API}named`)].map(watch);
    expect(limiter.inspect().waiting.map(({ label }) => label)).toEqual(['PUT /rows/1', 'mine']);
    await time.advance();
    for (const named of [ended.values, calls.map(({ reason }) => reason)]) {
      expect(named.map(({ label }) => label)).toEqual([undefined, 'mine']);
    }
  });

  it('brings a warning if it was made by shouldRetry, whose own request holds the slot', async () => {
    const warning = spyOn(console, 'warn');
    const shouldRetry = async ({ status }) => status === 401 && (await send(`${API}refresh`)).ok;
    const { time, send, log } = fakeServer(() => ({ status: 401 }), { shouldRetry, limits: { concurrency: 1 } });
    void send(`${API}rows`);
    await time.advance();
    expect(log.length).toBe(1);
    expect(warning).toHaveBeenCalledOnceWith(jasmine.stringMatching(/throttledFetch .* inside a task .* plain fetch/));
  });

  for (const form of ['an init', 'a Request']) {
    it(`is judged by the URL and headers that ${form} had at the call, however late they are read`, async () => {
      const seen = [];
      const key = (url, { headers }) => (seen.push(`${url.pathname} ${headers.get('user')}`), url.origin);
      // A redirect has the key looked up again, long after the call.
      const { time, send, limiter } = fakeServer(() => ({ redirectedTo: `${API}moved` }), { key });
      const [url, headers] = [new URL(`${API}first`), new Headers({ user: 'ann' })];
      const request = new Request(url, { headers });
      limiter.pauseFor(100);
      void (form === 'an init' ? send(url, { headers }) : send(request));
      url.pathname = '/changed';
      for (const each of [headers, request.headers]) each.set('user', 'bob');
      expect(limiter.inspect().waiting[0].label).toBe('GET /first');
      await time.advance();
      expect(seen).toEqual(['/first ann', '/moved ann']);
    });
  }
});
