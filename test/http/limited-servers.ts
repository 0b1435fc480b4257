// Answers for `fakeServer` that keep a limit as real servers do.

const EPOCH = 1_800_000_000_000;

export const headerOf = ({ init }, name) => new Headers(init.headers).get(name);

export const FORMS = {
  none: () => ({}),
  span: (limit, remaining, resetsAt, now) => ({
    'x-ratelimit-limit': `${limit}`,
    'x-ratelimit-remaining': `${remaining}`,
    'x-ratelimit-reset': `${Math.ceil((resetsAt - now) / 1000)}`,
  }),
  dated: (limit, remaining, resetsAt, now) => ({
    date: new Date(EPOCH + now).toUTCString(),
    'x-ratelimit-limit': `${limit}`,
    'x-ratelimit-remaining': `${remaining}`,
    'x-ratelimit-reset': `${Math.ceil((EPOCH + resetsAt) / 1000)}`,
  }),
};

/** `counterOf` gives a request's `[name, limit, length]`, or nothing if it is free. A window opens with its first request. */
export function limited(counterOf, { form = 'span', latency = 100 } = {}) {
  const windows = new Map();
  return async (request, time) => {
    await time.sleep(latency / 2);
    const [name, limit, length] = counterOf(request) || [];
    if (!length) return { after: latency / 2 };
    const now = time.elapsed;
    if (!(now < windows.get(name)?.resetsAt)) windows.set(name, { used: 0, resetsAt: now + length });
    const window = windows.get(name);
    const headers = FORMS[form](limit, Math.max(0, limit - ++window.used), window.resetsAt, now);
    if (window.used <= limit) return { headers, after: latency / 2 };
    const wait = { 'retry-after': `${Math.ceil((window.resetsAt - now) / 1000)}` };
    return { status: 429, headers: { ...headers, ...wait }, after: latency / 2 };
  };
}
