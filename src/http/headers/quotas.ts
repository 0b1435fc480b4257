import {
  decimal,
  duration,
  longest,
  namesOf,
  pointInTime,
  read,
  seconds,
  serverTime,
  wholeWait,
  type HeaderSource,
} from './header-values.js';

/** What a response says of one of the server's limits. */
export interface Quota {
  readonly name: string;
  /** Its size, if the server says. */
  readonly limit?: number;
  readonly remaining: number;
  /** The ms until more is allowed, if the server says. */
  readonly resetIn: number | undefined;
  /** Whether the reset was given as a point in time. */
  readonly isDated?: boolean;
  /** Set for a bucket that refills bit by bit: the ms until it is full. */
  readonly fullIn?: number;
}

/** Servers round to seconds, so two reports of one reset can be this far apart. */
export const ROUNDING = 2000;

/** Tried on a source that cannot list its names. */
const USUAL_NAMES = [
  'ratelimit-remaining',
  'x-ratelimit-remaining',
  'x-ratelimit-remaining-requests',
  'x-ratelimit-remaining-tokens',
  'x-rate-limit-remaining',
  'anthropic-ratelimit-requests-remaining',
  'anthropic-ratelimit-tokens-remaining',
];

/** What stands in place of "remaining" in the name of a quota's reset header, the most exact first. */
const RESET_WORDS = ['reset-after', 'resets-after', 'reset', 'interval-seconds', 'interval-milliseconds'];

/** OpenAI's and Anthropic's buckets, whose reset is the time at which they are full again. */
const REFILLING = /^anthropic-ratelimit-(?!unified)|^x-ratelimit-remaining-(requests|tokens)$/;

/** One token is of no use to a request, so a bucket of tokens gets this long to refill. */
const TOKEN_REFILL = 1000;

/** The ms in which a full bucket of the `used/size` form drains, as Shopify's do on every plan. */
const BUCKET_DRAIN = 20_000;

/** The quotas in a response that is `age` ms old, leaving out those that have reset since. */
export function quotasOf(headers: HeaderSource, now: number, age = 0): Quota[] {
  // Atlassian announces limits that it does not enforce as "beta".
  const names = (namesOf(headers) ?? USUAL_NAMES).filter(name => /limit|quota/.test(name) && !name.includes('beta-'));
  const quotas = [
    ...rateLimitField(read(headers, 'ratelimit'), read(headers, 'ratelimit-policy')),
    ...names.flatMap(name => headerPair(headers, name, now) ?? bucket(headers, name) ?? []),
  ];
  if (age === 0) return quotas;
  return quotas.flatMap(({ resetIn = 0, ...quota }) => (resetIn > age ? { ...quota, resetIn: resetIn - age } : []));
}

/** The time until every spent quota has reset, or `undefined` if none names one. */
export function resetOfSpent(quotas: readonly Quota[]): number | undefined {
  const waits = quotas.flatMap(({ remaining, resetIn }) => (remaining === 0 ? (resetIn ?? []) : []));
  return longest(waits);
}

/** A header with "remaining" in its name, and those that have "limit" and "reset" there. */
function headerPair(headers: HeaderSource, header: string, now: number): Quota | undefined {
  const sibling = (word: string): string => read(headers, header.replace('remaining', word));
  // hapi counts on below zero, until its reset. With no reset, or as the limit, -1 says that there is no quota.
  const isOverdrawn = /^-\d+$/.test(sibling('remaining')) && !!decimal(sibling('reset'));
  const remaining = isOverdrawn ? 0 : decimal(sibling('remaining'));
  if (!/remaining\b/.test(header) || remaining === undefined || sibling('limit').startsWith('-')) return undefined;
  const limit = decimal(sibling('limit'));
  // GitHub and Discord say which of their quotas the figures belong to.
  const name = header + (sibling('resource') || sibling('bucket'));

  for (const word of RESET_WORDS) {
    const text = sibling(word);
    const time = pointInTime(text);
    const span = word.endsWith('milliseconds') ? decimal(text) : duration(text);
    const resetIn = wholeWait(time === undefined ? span : time - serverTime(headers, now));
    if (resetIn === undefined) continue;
    if (limit === undefined || !REFILLING.test(header)) {
      return { name, limit, remaining, resetIn, isDated: time !== undefined };
    }
    const step = Math.max(resetIn / Math.max(1, limit - remaining), header.includes('tokens') ? TOKEN_REFILL : 0);
    return { name, limit, remaining, resetIn: wholeWait(Math.min(step, resetIn)), fullIn: resetIn };
  }
  // With no reset, a "quota" may as well be one of disk space.
  return /rate-?limit/.test(header) ? { name, limit, remaining, resetIn: undefined } : undefined;
}

/** `32/40`: how much of a leaking bucket is used. */
function bucket(headers: HeaderSource, name: string): Quota | undefined {
  const match = name.endsWith('call-limit') && /^(\d+)\/([1-9]\d*)$/.exec(read(headers, name));
  if (!match) return undefined;
  const [used, size] = [Number(match[1]), Number(match[2])];
  return { name, limit: size, remaining: Math.max(0, size - used), resetIn: wholeWait(BUCKET_DRAIN / size) };
}

/** `"api";r=0;t=30` or `api;a=0;w=30` for each policy, or the older `limit=5, remaining=0, reset=30`. */
function rateLimitField(field: string, policyField: string): Quota[] {
  if (!field) return [];
  const [items, policies] = [itemsOf(field), itemsOf(policyField)];
  const quota = (name: string, item: string, limit: string, remainingKey: string, resetKey: string): Quota | [] => {
    const remaining = decimal(parameter(item, remainingKey));
    const resetIn = wholeWait(seconds(parameter(item, resetKey)));
    return remaining === undefined ? [] : { name, limit: decimal(limit), remaining, resetIn };
  };
  const named = items.flatMap(item => {
    const name = nameOf(item);
    const limit = parameter(policies.find(policy => nameOf(policy) === name) ?? '', 'q');
    return parameter(item, 'a') ? quota(name, item, limit, 'a', 'w') : quota(name, item, limit, 'r', 't');
  });
  const whole = items.join(',');
  return [quota('ratelimit', whole, parameter(whole, 'limit'), 'remaining', 'reset'), ...named].flat();
}

function itemsOf(field: string): string[] {
  // A quoted name may hold anything, so its separators are blanked.
  const text = field.replace(/"(?:[^"\\]|\\.)*"/g, name => name.replace(/[;,]/g, '_'));
  return text.replace(/\s+/g, ' ').split(',');
}

function nameOf(item: string): string {
  return item.replace(/;.*/, '').trim();
}

function parameter(item: string, key: string): string {
  return new RegExp(`(?:^|[;,]) ?${key}=([^;,]*)`).exec(item)?.[1]?.trim() ?? '';
}
