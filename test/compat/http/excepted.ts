// The kinds of cell in which today's build may be worse than a release. Each has the option that restores it, which is
// tried on every such cell, and a row in docs/reference/compatibility.md.
const [OLDER, NEWER] = ['07b2719', 'dc0ff65'];
const oneKey = () => ({ key: url => url.origin });

const keyForEachQuota = ({ quota, users }) => ({
  key: (url, { headers }) => {
    if (quota.endsWith('folder')) return url.pathname.split('/')[1];
    return quota === 'for each user' && users === 'many' ? headers.get('authorization') : url.origin;
  },
});

const hasOverlappingPuts = ({ method, urls, client }) => method === 'PUT' && urls === 'one URL' && client !== 'loop';
const isTooLong = ({ window, options }) => window >= (options === 'maxRetryAfter' ? 5000 : 900_000);

/** Five scouts, the first refusal of each of three users, and the four requests that may be in flight meanwhile. */
const MOST_TO_FIND_OUT = 12;

/** `fits` is given the cell and the shortfall, and `option` the cell. */
export const EXCEPTED = [
  {
    name: 'writes to one URL',
    reason: 'They go in order, and none is retried once a later one is out, since it would undo that one.',
    against: [OLDER],
    fits: hasOverlappingPuts,
    option: () => ({ orderWrites: false }),
  },
  {
    name: 'one more write overtaken',
    reason: 'Where pauses differ a little, another write to the same URL is the one that is refused and not retried.',
    against: [NEWER],
    fits: (cell, { is, was }) => hasOverlappingPuts(cell) && is.lost === was.lost + 1,
    option: () => ({ orderWrites: false }),
  },
  {
    name: 'many credentials, one quota',
    reason: "They look like users with a quota each, as signed requests do, and one user's must not hold another.",
    against: [OLDER],
    fits: ({ users, quota, options }) =>
      users === 'signed' || (users === 'many' && quota !== 'for each user' && options.startsWith('learn')),
    option: oneKey,
  },
  {
    name: 'finding out what a limit covers',
    reason: 'Other routes and users are tried, at a few refusals a window, so that a limit on one does not stop them.',
    against: [OLDER],
    fits: ({ window }, { is, was }) =>
      is.refusals <= 1.25 * was.refusals + MOST_TO_FIND_OUT * Math.ceil(is.time / window),
    option: oneKey,
  },
  {
    name: 'learning that a route has no quota',
    reason: 'A new route is presumed to share the quota that was heard of last, for up to 1.5 s.',
    against: [OLDER, NEWER],
    fits: ({ quota, options }, { measure, is, was }) =>
      quota === 'on one folder' && options.startsWith('learn') && measure === 'time' && is.time <= was.time + 1500,
    option: keyForEachQuota,
  },
  {
    name: 'a long refusal that may not apply',
    reason:
      'Unless it names a quota, another path may be exempt, as a health check is. A POST may name another account.',
    against: [OLDER],
    fits: (cell, { measure }) =>
      isTooLong(cell) && measure !== 'lost' && (cell.method === 'POST' || /^(Retry-After|limit -1)/.test(cell.headers)),
    option: oneKey,
  },
  {
    name: 'a wait beyond maxRetryAfter',
    reason: 'No part of it is sat out, and short waits that add up to it fail their requests together.',
    against: [OLDER],
    fits: (cell, { measure, is, was }) =>
      isTooLong(cell) &&
      (cell.options === 'maxRetryAfter' || cell.window > 900_000 || is.lost === was.lost) &&
      (measure !== 'refusals' || is.refusals <= was.refusals + MOST_TO_FIND_OUT),
    option: () => ({ maxRetryAfter: Infinity }),
  },
  {
    name: 'a spent quota that has refused six',
    reason:
      'The rest of a loop is answered unsent, so none comes late enough to be asked for a wait that it would sit out.',
    against: [NEWER],
    fits: (cell, { measure, is, was }) => isTooLong(cell) && measure === 'lost' && is.refusals < was.refusals,
    option: () => ({ maxRetryAfter: Infinity }),
  },
  {
    name: 'a limit that names no wait, and outlasts the job',
    reason: 'The job gives up after 20 minutes of refusals, not 10, so that it outlasts a window of 15.',
    against: [NEWER],
    fits: ({ headers, window }, { measure }) => headers === 'none' && window >= 900_000 && measure !== 'lost',
    option: () => ({ maxRetryAfter: 600_000 }),
  },
  {
    name: 'a limit on some routes that names no wait',
    reason:
      "Other routes' answers do not start its backoff again, and `learn` adds retries, so giving up takes longer.",
    against: [OLDER],
    fits: ({ headers, quota }, { measure }) => headers === 'none' && quota !== 'one' && measure === 'time',
    option: () => ({ learn: false, retry: { count: 3, delay: 200 } }),
  },
  {
    name: 'the last retry',
    reason: 'Where refusals and 500s or a blind backoff use up retries, another order of sending loses other requests.',
    against: [OLDER, NEWER],
    fits: ({ failures, headers }, { measure, is, was }) =>
      measure === 'lost' && (headers === 'none' || (failures > 0 && is.lost === was.lost + 1)),
    option: () => ({ retry: 20 }),
  },
  {
    name: 'one dry bucket among several',
    reason: 'Requests follow in doubling numbers. Sent all at once, most were refused again, and some were lost.',
    against: [NEWER],
    fits: ({ headers, quota }, { measure }) => headers === 'OpenAI' && quota !== 'one' && measure === 'time',
    option: keyForEachQuota,
  },
  {
    name: 'limit -1',
    reason: 'It says that there is no quota. It was taken for a spent one, so `learn` sent one request at a time.',
    against: [NEWER],
    fits: ({ headers, options }) => headers === 'limit -1' && options.startsWith('learn'),
    option: cell => ({
      ...keyForEachQuota(cell),
      limits: { perKey: { rate: { limit: cell.limit, interval: cell.window + 100 } } },
    }),
  },
  {
    name: "hapi's headers",
    reason: 'They were not read. Now their reset is waited for, which by the `Date` header can be a second late.',
    against: [OLDER],
    fits: ({ headers }) => headers === 'hapi',
    option: () => ({ hides: /ratelimit/ }),
  },
  {
    name: 'Retry-After beside a quota with no reset',
    reason: 'It was ignored, and a retry that came early sometimes got through.',
    against: [NEWER],
    fits: ({ headers }) => headers === 'Retry-After, and no reset',
    option: () => ({ hides: /retry-after/ }),
  },
  {
    name: 'a fast clock',
    reason:
      'It made fresh responses look old, which cut 3 s off each pause. They now last as long as with a true clock.',
    against: [OLDER, NEWER],
    fits: ({ headers, skew }) => headers === 'GitHub' && skew === 3000,
    option: () => ({ hides: /^date$/ }),
  },
];
