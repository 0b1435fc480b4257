// A server with quotas, in virtual time.

const seconds = ms => `${Math.ceil(ms / 1000)}`;
const family = (prefix, { limit, remaining }, reset, suffix = '') => ({
  [`${prefix}-limit${suffix}`]: `${limit}`,
  [`${prefix}-remaining${suffix}`]: `${Math.max(0, remaining)}`,
  [`${prefix}-reset${suffix}`]: reset,
});
const retryAfter = ({ isRefused, freesIn }) => isRefused && { 'retry-after': seconds(freesIn) };

/**
 * Each family of headers. `say` is given a counter's reading and the server's clock. A family counts in fixed windows
 * and refuses with 429, unless it says otherwise.
 */
export const FAMILIES = {
  none: { say: () => ({}) },
  'Retry-After': { say: retryAfter },
  'Retry-After as a date': {
    status: 503,
    say: ({ isRefused, freesIn }, now) => isRefused && { 'retry-after': new Date(now + freesIn + 999).toUTCString() },
  },
  'Retry-After, and no reset': {
    status: 503,
    // The quota that these figures tell of is not the one that refuses.
    say: reading => ({ 'x-ratelimit-remaining': '57', ...retryAfter(reading) }),
  },
  express: {
    say: (reading, now) => ({
      ...family('x-ratelimit', reading, seconds(now + reading.freesIn)),
      ...retryAfter(reading),
    }),
  },
  span: { say: reading => ({ ...family('ratelimit', reading, seconds(reading.freesIn)), ...retryAfter(reading) }) },
  IETF: {
    say: ({ limit, remaining, freesIn }) => ({
      'ratelimit-policy': `"api";q=${limit}`,
      ratelimit: `"api";r=${Math.max(0, remaining)};t=${seconds(freesIn)}`,
    }),
  },
  GitHub: {
    status: 403,
    say: (reading, now) => ({
      ...family('x-ratelimit', reading, seconds(now + reading.freesIn)),
      'cache-control': 'private, max-age=60',
    }),
  },
  Flask: {
    say: (reading, now) => ({
      ...family('x-ratelimit', reading, seconds(now + reading.freesIn)),
      'retry-after': seconds(reading.freesIn),
    }),
  },
  hapi: {
    say: ({ limit, remaining, freesIn }, now) => ({
      'x-ratelimit-userlimit': `${limit}`,
      'x-ratelimit-userremaining': `${remaining}`,
      'x-ratelimit-userreset': `${now + freesIn}`,
    }),
  },
  OpenAI: {
    refills: true,
    say: reading => family('x-ratelimit', reading, `${Math.ceil(reading.fullIn)}ms`, '-requests'),
  },
  'limit -1': {
    say: reading => ({
      ...family('x-ratelimit', { limit: -1 }, '0', '-tokens'),
      'x-ratelimit-remaining-tokens': '-1',
      ...retryAfter(reading),
    }),
  },
};

/** Which counter a request is charged to, if any. */
export const QUOTAS = {
  one: () => 'all',
  'for each user': ({ user }) => `user ${user}`,
  'for each folder': ({ folder }) => folder,
  'on one folder': ({ folder }) => (folder === 'search' ? folder : undefined),
};

/** A window opens with its first request. `remaining` goes on below zero. */
function fixedWindow(limit, length) {
  let [used, endsAt] = [0, 0];
  return now => {
    if (now >= endsAt) [used, endsAt] = [0, now + length];
    return { limit, remaining: limit - ++used, isRefused: used > limit, freesIn: endsAt - now };
  };
}

function bucket(limit, length) {
  const step = length / limit;
  let fullAt = 0;
  return now => {
    const isRefused = fullAt - now > length - step;
    if (!isRefused) fullAt = Math.max(fullAt, now) + step;
    return { limit, remaining: Math.floor(limit - (fullAt - now) / step), isRefused, fullIn: fullAt - now };
  };
}

/** A number from 0 to 1 that depends on these alone, so that every build has the same luck. */
export function chance(...numbers) {
  let hash = 0x9e3779b9;
  for (const number of numbers) {
    hash = Math.imul(hash ^ number, 0x85ebca6b);
    hash = Math.imul(hash ^ (hash >>> 13), 0xc2b2ae35);
    hash ^= hash >>> 16;
  }
  return (hash >>> 0) / 2 ** 32;
}

/** `clock` is the server's own. `writes` lists what it has stored, in order, and `answer` takes one of a job's requests. */
export function serverFor({ seed, quota, limit, window, headers, failures }, time, clock) {
  const { say, status: refusal = 429, refills } = FAMILIES[headers];
  const counters = new Map();
  const admissions = new Map();
  const server = { refusals: 0, writes: [], answer };

  function count(request) {
    const name = QUOTAS[quota](request);
    if (name === undefined) return undefined;
    if (!counters.has(name)) counters.set(name, (refills ? bucket : fixedWindow)(limit, window));
    return counters.get(name)(time.elapsed);
  }

  function statusFor(request, reading) {
    if (reading?.isRefused) return (server.refusals++, refusal);
    const admitted = (admissions.get(request) ?? 0) + 1;
    admissions.set(request, admitted);
    if (chance(seed, request.number, admitted) < failures) return 500;
    if (request.method !== 'GET') server.writes.push(request);
    return 200;
  }

  async function answer(request) {
    const latency = 40 + Math.floor(20 * chance(seed, request.number));
    await time.sleep(latency);
    const reading = count(request);
    const status = statusFor(request, reading);
    const said = { date: new Date(clock()).toUTCString(), ...(reading && say(reading, clock())) };
    await time.sleep(latency);
    return new Response(null, { status, headers: said });
  }

  return server;
}
