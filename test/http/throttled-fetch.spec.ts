import { throttledFetch } from '../../src/http/index.js';
import { Limiter } from '../../src/index.js';
import { upTo, watch } from '../helpers/record.js';
import { VirtualTime } from '../helpers/virtual-time.js';

describe("throttledFetch's policy", () => {
  const A = 'http://a.test/';
  let time, sent, released, limiter;
  beforeEach(() => spyOn(Math, 'random').and.returnValue(0));

  /** Each answer is an Error or `[status, headers]`. After the last, all is 200. */
  const client = (answers, options = {}) => {
    [time, sent, released] = [new VirtualTime(), [], []];
    limiter = new Limiter({ scheduler: time });
    const fetch = async input => {
      const answer = answers[sent.push([time.elapsed, input.url ?? String(input)]) - 1] ?? [200];
      if (answer instanceof Error) throw answer;
      const [status, headers] = answer;
      return new Response(new ReadableStream({ cancel: () => void released.push(status) }), { status, headers });
    };
    return throttledFetch(limiter, { fetch, ...options });
  };
  const outcome = async (answers, init?, options?) => {
    const call = watch(client(answers, options)(A, init));
    await time.advance();
    return [call.value?.status ?? call.reason.message, ...sent.map(([at]) => at)];
  };
  const wait = seconds => ({ 'Retry-After': String(seconds) });
  const POST = { method: 'POST', body: 'x' };
  const down = new TypeError('down');

  // prettier-ignore
  for (const [behaviour, answers, init, expected] of [
    ['retries a 429 after the wait, whatever the method', [[429, wait(2)]], POST, [200, 0, 2000]],
    ['retries a 503 with rate headers, whatever the method', [[503, wait(2)]], POST, [200, 0, 2000]],
    ['retries a 403 with rate headers', [[403, { 'x-ratelimit-remaining': '0', 'x-ratelimit-reset': '3' }]], POST, [200, 0, 3000]],
    ['returns a 403 with no rate headers', [[403]], {}, [403, 0]],
    ['returns a 403 whose quota is not spent', [[403, { 'x-ratelimit-remaining': '9', 'x-ratelimit-reset': '3' }]], {}, [403, 0]],
    ['returns a 404', [[404, wait(1)]], {}, [404, 0]],
    ['backs off from a 429 that names no wait, a bad one, or none at all', [[429], [429, wait('x')], [429, wait(0)]], {}, [200, 0, 200, 600, 1400]],
    ['returns the last response when retries run out', Array(9).fill([429, wait(1)]), {}, [429, 0, 1000, 2000, 3000]],
    ['retries a 5xx for an idempotent method', [[500], [503], [502, wait(5)]], { method: 'put' }, [200, 0, 200, 600, 5600]],
    ['returns a 5xx for any other', [[503]], POST, [503, 0]],
    ['returns a 5xx for a PATCH', [[500]], { ...POST, method: 'PATCH' }, [500, 0]],
    ['retries a network error for an idempotent method', [down], {}, [200, 0, 200]],
    ['rejects with a network error for any other', [down], POST, ['down', 0]],
    ['rejects with the last network error', [[500], down, down, down], {}, ['down', 0, 200, 600, 1400]],
    ['never resends a streamed body', [[429, wait(1)]], { method: 'PUT', body: new ReadableStream() }, [429, 0]],
  ]) {
    it(behaviour, async () => expect(await outcome(answers, init)).toEqual(expected));
  }

  it('follows its retry option', async () => {
    expect(await outcome([[429, wait(1)]], {}, { retry: 0 })).toEqual([429, 0]);
    const retry = { count: 5, delay: 7, when: response => response.status === 500 };
    expect(await outcome([[500], [502]], {}, { retry })).toEqual([502, 0, 7]);
  });

  it('returns a response that asks for more than maxRetryAfter, and pauses only that long', async () => {
    expect(await outcome([[429, wait(2)]], {}, { maxRetryAfter: 2000 })).toEqual([200, 0, 2000]);
    expect(await outcome([[429, wait(3)]], {}, { maxRetryAfter: 2000 })).toEqual([429, 0]);
    expect(limiter.stats('http://a.test').nextStartIn).toBe(2000);
  });

  it('releases the bodies that it discards, and no other', async () => {
    await outcome([[429], [500]]);
    expect(released).toEqual([429, 500]);
  });

  const startsAfter = async (first, options?) => {
    const get = client([first], { retry: 0, ...options });
    await get(A);
    for (const url of [`${A}other`, new URL('http://b.test/')]) get(url);
    await time.advance();
    return Object.fromEntries(sent.slice(1).map(([at, url]) => [url[7], at]));
  };

  it('pauses every caller of the origin, and no other', async () => {
    expect(await startsAfter([429, wait(2)])).toEqual({ a: 2000, b: 0 });
  });

  it('pauses on a success that says nothing remains, but not on one that says when to poll', async () => {
    expect(await startsAfter([200, { RateLimit: '"api";r=0;t=3' }])).toEqual({ a: 3000, b: 0 });
    expect(await startsAfter([202, wait(2)])).toEqual({ a: 0, b: 0 });
  });

  it('groups callers by its key option', async () => {
    const key = jasmine.createSpy().and.returnValue('one quota');
    expect(await startsAfter([429, wait(2)], { key })).toEqual({ a: 2000, b: 2000 });
    expect(key).toHaveBeenCalledWith(new URL(A), { method: 'GET', headers: jasmine.any(Headers) });
  });

  it("heeds the caller's signal, or the Request's, while it waits", async () => {
    const get = client([[429, wait(60)]]);
    const controller = new AbortController();
    const { signal } = controller;
    const first = watch(get(A, { signal }));
    await time.advance(10);
    const second = watch(get(new Request(A, { signal })));
    controller.abort('enough');
    await time.advance();
    expect([first.reason, second.reason, sent.length, time.elapsed]).toEqual(['enough', 'enough', 1, 10]);
  });

  it('counts each request once, however often it is sent', async () => {
    const get = client([[429], [429]]);
    upTo(3).forEach(() => get(A));
    await time.advance();
    expect([sent.length, limiter.stats().completed, limiter.stats().failed]).toEqual([5, 3, 0]);
  });

  it('names a bad argument', () => {
    expect(() => throttledFetch()).toThrowError(TypeError, 'throttledFetch: limiter must be a Limiter, got undefined');
    expect(() => throttledFetch(new Limiter(), { maxRetryAfter: -1 })).toThrowError(RangeError, /maxRetryAfter/);
  });
});
