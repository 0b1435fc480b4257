import { aFinite, check } from '../support/checks.js';

/** `Headers`, or Angular's `HttpHeaders`. */
export interface HeaderSource {
  get(name: string): string | null | undefined;
}

type Read = (name: string) => string;

const UNITS: Record<string, number> = { h: 3_600_000, m: 60_000, s: 1000, ms: 1 };

/** A reset this large is a point in time, not a span: September 2001, in epoch seconds and in epoch ms. */
const EPOCH_SECONDS = 1e9;
const EPOCH_MS = 1e12;

/**
 * The wait in ms that a response asks for, or `undefined` if it asks for none. `Retry-After` wins; otherwise it is
 * the time until every exhausted quota has reset. Points in time are measured against the response's `Date`
 * header, or against `now` if there is none. Malformed headers are ignored.
 *
 * @example
 * retryAfter(new Headers({ 'Retry-After': '60' })); // 60000
 */
export function retryAfter(headers: HeaderSource, now: number = Date.now()): number | undefined {
  check('retryAfter', 'headers', headers, ['object', 'a Headers object', (value: object) => 'get' in value]);
  check('retryAfter', 'now', now, aFinite);
  const read = readerOf(headers);
  const asked = read('retry-after');
  return sane(seconds(asked) ?? httpDate(asked) - serverTime(read, now)) ?? quotaReset(headers, now);
}

/** The time until every exhausted quota has reset, or `undefined` if none is exhausted. */
export function quotaReset(headers: HeaderSource, now: number = Date.now()): number | undefined {
  const read = readerOf(headers);
  const reset = (text: string): number | undefined => resetTime(text, serverTime(read, now));
  const quotas: [remaining: string, wait: number | undefined][] = [
    ...rateLimitField(read('ratelimit')),
    [read('ratelimit-remaining'), reset(read('ratelimit-reset'))],
    [read('x-ratelimit-remaining'), seconds(read('x-ratelimit-reset-after')) ?? reset(read('x-ratelimit-reset'))],
    [read('x-ratelimit-remaining-requests'), reset(read('x-ratelimit-reset-requests'))],
    [read('x-ratelimit-remaining-tokens'), reset(read('x-ratelimit-reset-tokens'))],
  ];
  const waits = quotas.flatMap(([remaining, wait]) => (decimal(remaining) === 0 ? (sane(wait) ?? []) : []));
  return waits.length > 0 ? waits.reduce((a, b) => Math.max(a, b)) : undefined;
}

function readerOf(headers: HeaderSource): Read {
  return name => headers.get(name)?.trim() ?? '';
}

function serverTime(read: Read, now: number): number {
  const date = httpDate(read('date'));
  return Number.isNaN(date) ? now : date;
}

/** Rounds up to whole ms, past the noise of decimal fractions. */
function sane(wait: number | undefined): number | undefined {
  return wait !== undefined && Number.isFinite(wait) ? Math.max(0, Math.ceil(wait - 1e-3)) : undefined;
}

function decimal(text: string): number | undefined {
  return /^\d+(\.\d+)?$/.test(text) ? Number(text) : undefined;
}

function seconds(text: string): number | undefined {
  const count = decimal(text);
  return count === undefined ? undefined : count * 1000;
}

/** NaN unless it looks like one of the three HTTP date forms, since `Date.parse` finds a date in almost anything. */
function httpDate(text: string): number {
  if (!/^(Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*,? .{6,12} \d\d:\d\d:\d\d (GMT|UTC|[+-]?\d{4})$/.test(text)) return NaN;
  return Date.parse(/ \d{4}$/.test(text) ? `${text} GMT` : text);
}

/** Seconds to wait, an epoch time, or a duration such as `6m0s`. */
function resetTime(text: string, serverNow: number): number | undefined {
  const count = decimal(text);
  if (count !== undefined) {
    if (count < EPOCH_SECONDS) return count * 1000;
    return (count < EPOCH_MS ? count * 1000 : count) - serverNow;
  }
  if (!/^(\d+(\.\d+)?(ms|h|m|s))+$/.test(text)) return undefined;
  const parts = [...text.matchAll(/([\d.]+)([a-z]+)/g)];
  return parts.reduce((total, [, amount, unit = '']) => total + Number(amount) * (UNITS[unit] ?? 0), 0);
}

/** `"api";r=0;t=30` for each policy, or the older `limit=5, remaining=0, reset=30`. */
function rateLimitField(text: string): [string, number | undefined][] {
  const unquoted = text.replace(/"(?:[^"\\]|\\.)*"/g, '');
  const parameter = (item: string, name: string): string =>
    new RegExp(`(?:^|[;,])\\s?${name}=([^;,]*)`).exec(item.replace(/\s+/g, ' '))?.[1]?.trim() ?? '';
  const quota = (item: string, remaining: string, reset: string): [string, number | undefined] => [
    parameter(item, remaining),
    seconds(parameter(item, reset)),
  ];
  return [quota(unquoted, 'remaining', 'reset'), ...unquoted.split(',').map(item => quota(item, 'r', 't'))];
}
