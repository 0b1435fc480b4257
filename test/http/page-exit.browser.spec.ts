import { API, fakeServer } from './fake-server.js';

describe('as the page goes, throttledFetch', () => {
  it('sends keepalive requests though the rate is used up, and no others', async () => {
    const { time, send, log } = fakeServer(() => ({}), { limits: { rate: { limit: 1, interval: 60_000 } } });
    const post = (path, keepalive) => void send(API + path, { method: 'POST', keepalive });
    ['first', 'usual'].forEach(path => post(path, false));
    post('waiting', true);
    expect(log.length).toBe(1);
    window.addEventListener('pagehide', () => post('last', true), { once: true });
    window.dispatchEvent(new Event('pagehide'));
    expect(log.map(({ path }) => path)).toEqual(['first', 'waiting', 'last']);
    await time.advance();
    expect(log.length).toBe(4);
  });
});
