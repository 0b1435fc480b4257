// Sends generated calls through the platform's `fetch` and through ours, and compares what both ends saw.
import fc from 'fast-check';
import { throttledFetch } from '../../src/http/index.js';
import { Limiter } from '../../src/index.js';
import { sleep } from '../helpers/record.js';

const bytes = () => new Uint8Array([9, 0, 255, 13, 10, 7]);

/** Each gives a value, and a way in which its owner changes it after the call. */
const BODIES = {
  none: () => [undefined],
  null: () => [null],
  empty: () => [''],
  text: () => ['héllo'],
  buffer: (body = bytes()) => [body.buffer, () => body.fill(1)],
  view: (body = bytes()) => [body.subarray(1, 4), () => body.fill(1)],
  dataView: (body = bytes()) => [new DataView(body.buffer, 2), () => body.fill(1)],
  blob: () => [new Blob([bytes()], { type: 'image/png' })],
  params: (body = new URLSearchParams('a=1&a=é')) => [body, () => body.set('a', 'late')],
  form(body = new FormData()) {
    body.append('file', new File([bytes()], 'a.bin'));
    body.append('note', 'first');
    return [body, () => body.set('note', 'late')];
  },
  object: (body = ['any', 'thing']) => [body, () => body.pop()],
  stream: () => [new Blob([bytes()]).stream()],
};

const HEADERS = {
  none: () => [undefined],
  record: (headers = { Authorization: 'mine', 'X-Count': 1 }) => [headers, () => (headers.Authorization = 'late')],
  pairs: (headers = ['1', '2'].map(value => ['X-Twice', value])) => [headers, () => (headers[0][1] = 'late')],
  map: (headers = new Map([['X-Map', 'mine']])) => [headers, () => headers.clear()],
  iterator: () => [new Map([['X-Once', 'mine']]).entries()],
  headers: (headers = new Headers({ 'Content-Type': 'text/x-mine' })) => [headers, () => headers.set('X-Late', '1')],
  invalid: () => [{ 'no spaces': '1' }],
};

const SIGNALS = {
  none: () => undefined,
  null: () => null,
  live: () => new AbortController().signal,
  timeout: () => AbortSignal.timeout(600_000),
  aborted: () => AbortSignal.abort(new RangeError('mine')),
};

const INITS = {
  plain: init => init,
  inherited: init => Object.create(init),
  getters: init => new Proxy({}, { get: (_, name) => init[name] }),
  request: (init, url) => new Request(url, init),
};

/** Makes the odd ones, which fail the call, rare. */
const nameOf = (table, rare = '') =>
  fc.constantFrom(...Object.keys(table).flatMap(name => Array(name === rare ? 1 : 3).fill(name)));
const sometimes = (...values) => fc.constantFrom(...values.map(() => undefined), ...values);

const settings = fc.record({
  method: fc.constantFrom(undefined, 'HEAD', 'POST', 'POST', 'post', 'PUT', 'put', 'PATCH', 'DELETE'),
  body: fc.oneof(fc.constant('none'), { arbitrary: nameOf(BODIES), weight: 3 }),
  headers: nameOf(HEADERS, 'invalid'),
  signal: nameOf(SIGNALS, 'aborted'),
  referrerPolicy: sometimes('no-referrer', 'unsafe-url'),
  referrer: sometimes(''),
  cache: sometimes('no-store', 'reload'),
  credentials: sometimes('include', 'omit'),
  redirect: sometimes('follow', 'manual', 'error'),
  keepalive: fc.constantFrom(undefined, undefined, undefined, true),
});

const calls = fc.record({
  input: fc.constantFrom('string', 'url', 'stringable', 'request', 'request', 'request'),
  request: settings,
  init: fc.option(settings, { freq: 3 }),
  form: nameOf(INITS),
  status: fc.constantFrom(200, 200, 200, 204, 404, 303, 307),
  hold: fc.constantFrom('headers', 'body'),
});

/** The arguments of a call, and `spoil`, which changes all that can be changed of them. */
function build(call, address, copiesBuffers = true) {
  const changes = [];
  const made = ([value, change]) => (change && changes.push(change), value);
  const initOf = ({ body, headers, signal, ...rest }, isForRequest = false) => {
    const isShared = isForRequest && !copiesBuffers && ['buffer', 'view', 'dataView'].includes(body);
    const init = {
      ...rest,
      body: isShared ? BODIES[body]()[0] : made(BODIES[body]()),
      headers: made(HEADERS[headers]()),
      signal: SIGNALS[signal](),
    };
    changes.push(() => (init.method = 'DELETE'));
    return body === 'stream' ? Object.assign(init, { duplex: 'half' }) : init;
  };
  const url = new URL(address);
  changes.push(() => (url.pathname = '/echo/500'));
  const inputs = { string: () => address, url: () => url, stringable: () => ({ toString: () => url.href }) };
  const input = inputs[call.input]?.() ?? new Request(url, initOf(call.request, true));
  const init = call.init ? INITS[call.form](initOf(call.init), url) : undefined;
  for (const request of [input, init])
    if (request instanceof Request) changes.push(() => request.headers.set('X-Late', '1'));
  return { input, init, spoil: () => changes.forEach(change => change()) };
}

/** Where the body comes from a stream, which cannot be sent again. */
function isStreamed({ input, request, init, form }) {
  // Firefox's `Request` takes a stream for text, and as an init it has no body to give.
  const requestsStream = 'body' in Request.prototype;
  const hasInitBody = init && !['none', 'null'].includes(init.body) && (form !== 'request' || requestsStream);
  if (hasInitBody) return init.body === 'stream' || form === 'request';
  return requestsStream && input === 'request' && request.body === 'stream';
}

/** WebKit's `Request` does not copy a buffer, against the standard, and gives nobody else a way to. */
async function doRequestsCopyBuffers() {
  const body = bytes();
  const request = new Request('http://127.0.0.1/', { method: 'POST', body });
  body.fill(1);
  return new Uint8Array(await request.arrayBuffer())[0] !== 1;
}

/** Call inside `describe`. `origin` gives the address of an echo server. `isSound` says where the platform is right. */
export function comparesWithFetch(origin, runs, isSound = _call => true) {
  const prefix = Math.random().toString(36).slice(2);
  let count = 0;

  async function observe(call, send, query = '') {
    const id = `${prefix}-${count++}`;
    const { input, init, spoil } = build(
      call,
      `${origin()}/echo/${call.status}?id=${id}${query}`,
      await doRequestsCopyBuffers(),
    );
    const sending = send(input, init);
    spoil();
    const got = await sending.then(
      async response => {
        const { status, statusText, ok, url, redirected, type, headers } = response;
        const texts = await Promise.all([response.clone().text(), response.text()]);
        return { status, statusText, ok, url, redirected, type, texts, kind: headers.get('content-type') };
      },
      error => ({ error: error.name }),
    );
    const received = await (await fetch(`${origin()}/echo/log?id=${id}`)).json();
    // Firefox's boundaries differ in length.
    for (const { headers, body } of received)
      if (body.includes('geckoformboundary')) headers['content-length'] -= body.length;
    const text = JSON.stringify({ got, received })
      .replaceAll(id + query, '')
      .replaceAll(id, '');
    return JSON.parse(text.replace(/-+(formdata-undici-|WebKitFormBoundary|geckoformboundary)\w+/g, 'boundary'));
  }

  const isBuildable = call => {
    try {
      return !!build(call, 'http://127.0.0.1/');
    } catch {
      return false;
    }
  };

  it(
    "a call through throttledFetch is the platform's call: at once, queued, and after a refusal",
    async () => {
      const tally = { answered: 0, rejected: 0, retried: 0 };
      for (const call of fc.sample(calls.filter(isSound).filter(isBuildable), { seed: 15, numRuns: runs })) {
        const context = JSON.stringify(call);
        const limiter = new Limiter();
        const ours = throttledFetch(limiter, {
          hold: call.hold,
          retry: { count: 1, when: ({ status }) => status === 429 },
        });
        const queued = (input, init) => (limiter.pauseFor(2), ours(input, init));
        const expected = await observe(call, (input, init) => fetch(input, init));
        tally[expected.got.error ? 'rejected' : 'answered']++;
        expect(await observe(call, ours))
          .withContext(`at once: ${context}`)
          .toEqual(expected);
        expect(await observe(call, queued))
          .withContext(`queued: ${context}`)
          .toEqual(expected);

        if (expected.received.length === 0) continue;
        const [first] = expected.received;
        const { got, received } = await observe(call, ours, '&refuse');
        if (isStreamed(call)) {
          expect([got.status, received])
            .withContext(`refused: ${context}`)
            .toEqual([429, [first]]);
        } else {
          tally.retried++;
          expect([got, received])
            .withContext(`retried: ${context}`)
            .toEqual([expected.got, [first, ...expected.received]]);
        }
      }
      expect(Math.min(...Object.values(tally))).toBeGreaterThan(runs / 10);
    },
    runs * 1000,
  );

  for (const [kind, request] of Object.entries({
    'a form with a file': { body: 'form' },
    'a blob': { body: 'blob' },
    keepalive: { body: 'text', keepalive: true },
    'no body': { body: 'none', method: 'DELETE' },
  })) {
    it(`a Request with ${kind} is sent as the platform sends it, and again after a refusal`, async () => {
      const call = {
        input: 'request',
        request: { method: 'POST', headers: 'none', signal: 'live', ...request },
        status: 200,
      };
      const { got, received } = await observe(call, (input, init) => fetch(input, init));
      expect(got.status).toBe(200);
      expect(await observe(call, throttledFetch(new Limiter()), '&refuse')).toEqual({
        got,
        received: [...received, ...received],
      });
    });
  }

  it('a Request whose call fails before it is sent can still be sent', async () => {
    const request = new Request(`${origin()}/echo/200`, { method: 'POST', body: BODIES.form()[0] });
    await expectAsync(throttledFetch(new Limiter())(request, { method: 'GET' })).toBeRejectedWithError(TypeError);
    expect((await fetch(request)).status).toBe(200);
  });

  const readsTheStart = async ({ body }) => (await body.getReader().read(), false);
  for (const [how, options] of Object.entries({
    'by default': {},
    'holding the body': { hold: 'body' },
    'after shouldRetry has seen the status': { shouldRetry: ({ status }) => status === 429 },
    'after shouldRetry has read the start': { shouldRetry: readsTheStart },
    'after shouldRetry, holding the body': { shouldRetry: readsTheStart, hold: 'body' },
  })) {
    it(`the caller's signal ends the reading of a body as it does with the platform, ${how}`, async () => {
      const failureWith = async (send, reader) => {
        const controller = new AbortController();
        const reading = (await send(`${origin()}/echo/stall?${count++}`, controller))[reader]();
        await sleep(5);
        controller.abort();
        return reading.catch(error => error.name);
      };
      for (const reader of ['text', 'json', 'blob', 'arrayBuffer']) {
        expect(await failureWith(throttledFetch(new Limiter(), options), reader))
          .withContext(reader)
          .toBe(await failureWith(fetch, reader));
      }
    });
  }

  it('a call that the platform would never send fails at once, and costs nothing', async () => {
    const limiter = new Limiter();
    limiter.pause();
    for (const [url, init] of [[origin(), { body: 'x' }], [origin(), { method: 'TRACE' }], ['http://']]) {
      await expectAsync(throttledFetch(limiter)(url, init)).toBeRejectedWithError(TypeError);
    }
  });
}
