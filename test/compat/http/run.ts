// Runs one cell's job on one build, in virtual time.
import { from, lastValueFrom } from 'rxjs';
import { settle, VirtualTime } from '../../helpers/virtual-time.js';
import { serverFor } from './server.js';

const EPOCH = 1_800_000_000_300;

/** A job that needs more has a timer that spins, and counts as never ending. */
const MOST_TIMERS = 5000;

const word = number => [...`${number}`].map(digit => 'abcdefghij'[digit]).join('');

export const URLS = {
  ids: n => `/${n}`,
  names: n => `/${word(n)}`,
  queries: n => `?q=${word(n)}`,
  'one URL': () => '/all',
};

/** Gives a request's user, and what its `Authorization` header says. */
export const USERS = {
  one: () => [0, 'Bearer ann'],
  many: n => [n % 3, `Bearer ${word(n % 3)}`],
  signed: n => [0, `OAuth oauth_token="ann", oauth_nonce="${word(n)}"`],
};

export const CLIENTS = {
  async loop(requests, send) {
    for (const request of requests) await send(request);
  },
  'all at once': (requests, send) => Promise.all(requests.map(send)),
  concurrentMap: (requests, send, { concurrentMap }, scheduler) =>
    lastValueFrom(from(requests).pipe(concurrentMap(send, { concurrency: 4, scheduler }))),
};

/** Those of `throttledFetch`, and under `limits` those of its limiter. */
export const OPTIONS = {
  none: () => ({}),
  learn: () => ({ learn: true }),
  concurrency: () => ({ limits: { concurrency: 3 } }),
  'learn and concurrency': () => ({ learn: true, limits: { concurrency: 3 } }),
  rate: ({ limit, window }) => ({ limits: { rate: { limit, interval: window } } }),
  maxRetryAfter: () => ({ maxRetryAfter: 5000 }),
  key: () => ({ key: url => url.origin }),
};

function requestsOf({ count, quota, urls, users, method }) {
  return Array.from({ length: count }, (_, number) => {
    const folder = quota.endsWith('folder') && number % 2 ? 'search' : 'packages';
    const [user, authorization] = USERS[users](number);
    const url = `http://api.test/${folder}${URLS[urls](number)}`;
    return { number, folder, user, method, url, authorization };
  });
}

/** How many writes were stored twice, and how many URLs hold an older PUT than one that the server took. */
function damageTo(writes, areUnrelated) {
  const [last, newest] = [new Map(), new Map()];
  for (const { url, number } of writes.filter(({ method }) => method === 'PUT' && !areUnrelated)) {
    last.set(url, number);
    newest.set(url, Math.max(number, newest.get(url) ?? 0));
  }
  return writes.length - new Set(writes).size + [...last].filter(([url, number]) => number < newest.get(url)).length;
}

/** Gives `{ lost, refusals, time, damage }`. `more` is added to the cell's options, and may name headers that its `fetch` `hides`. */
export async function run(build, cell, more = {}) {
  const time = new VirtualTime();
  const server = serverFor(cell, time, () => EPOCH + time.elapsed);
  const requests = requestsOf(cell);
  const { limits, hides, ...options } = { ...OPTIONS[cell.options](cell), ...more };
  const fetch = async (_url, { headers }) => {
    const response = await server.answer(requests[headers['x-request-id']]);
    if (hides) for (const name of [...response.headers.keys()]) if (hides.test(name)) response.headers.delete(name);
    return response;
  };
  const throttled = build.throttledFetch(new build.Limiter({ ...limits, scheduler: time }), { ...options, fetch });
  let [served, endedAt] = [0, Infinity];

  async function send({ url, method, number, authorization }) {
    const body = method === 'GET' ? undefined : `{"number":${number}}`;
    const { ok } = await throttled(url, { method, body, headers: { authorization, 'x-request-id': `${number}` } });
    if (ok) served++;
  }

  const real = [Date.now, Math.random];
  Date.now = () => EPOCH + time.elapsed + cell.skew;
  // With jitter, a build that drew one number more would have other luck from then on.
  Math.random = () => 0.5;
  try {
    void CLIENTS[cell.client](requests, send, build, time).then(() => (endedAt = time.elapsed));
    let timers = 0;
    do await settle();
    while (endedAt === Infinity && timers++ < MOST_TIMERS && time.fireNext());
  } finally {
    [Date.now, Math.random] = real;
  }
  const damage = damageTo(server.writes, options.orderWrites === false);
  return { lost: cell.count - served, refusals: server.refusals, time: endedAt, damage };
}
