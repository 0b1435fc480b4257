import { aFinite, check } from '../../support/checks.js';
import {
  date,
  decimal,
  longest,
  namesOf,
  read,
  seconds,
  serverTime,
  wholeWait,
  type HeaderSource,
} from './header-values.js';
import { quotasOf, resetOfSpent } from './quotas.js';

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
  return namedWait(headers, now) ?? resetOfSpent(quotasOf(headers, now, seconds(read(headers, 'age'))));
}

/** The wait that the response names outright. */
export function namedWait(headers: HeaderSource, now: number): number | undefined {
  const text = read(headers, 'retry-after');
  const time = date(text);
  return (
    wholeWait(decimal(read(headers, 'retry-after-ms')) ?? decimal(read(headers, 'x-ms-retry-after-ms'))) ??
    wholeWait(time === undefined ? seconds(text) : time - serverTime(headers, now)) ??
    longestListed(read(headers, 'x-sentry-rate-limits')) ??
    longestSuffixed(headers)
  );
}

/** Nest adds the name of the throttler that refused: `Retry-After-short`. */
function longestSuffixed(headers: HeaderSource): number | undefined {
  const names = namesOf(headers)?.filter(name => name.startsWith('retry-after-')) ?? [];
  return longest(names.flatMap(name => wholeWait(seconds(read(headers, name))) ?? []));
}

/** `60:transaction:key, 2700:error:organization`: each item starts with its seconds. */
function longestListed(text: string): number | undefined {
  const waits = text.split(',').flatMap(item => wholeWait(seconds(item.replace(/:.*/, '').trim())) ?? []);
  return longest(waits);
}
