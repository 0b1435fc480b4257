import fc from 'fast-check';
import { retryAfter } from '../../src/http/index.js';

describe('retryAfter', () => {
  const NOW = Date.UTC(2026, 0, 1, 12);
  const date = 'Thu, 01 Jan 2026 11:00:00 GMT';
  const serverSeconds = NOW / 1000 - 3600;
  const spent = { 'x-ratelimit-remaining': '0' };

  // prettier-ignore
  for (const [headers, wait] of [
    [{ 'Retry-After': '60' }, 60_000],
    [{ 'Retry-After': '2.0' }, 2000],
    [{ 'Retry-After': '1.1' }, 1100],
    [{ 'Retry-After': '0' }, 0],
    [{ 'Retry-After': 'Thu, 01 Jan 2026 12:00:30 GMT' }, 30_000],
    [{ 'Retry-After': 'Thursday, 01-Jan-26 12:00:30 GMT' }, 30_000],
    [{ 'Retry-After': 'Thu Jan  1 12:00:30 2026' }, 30_000],
    [{ 'Retry-After': 'Thu, 01 Jan 2026 11:00:30 GMT', date }, 30_000],
    [{ 'Retry-After': 'Thu, 01 Jan 2026 12:00:30 GMT', date: 'soon' }, 30_000],
    [{ 'Retry-After': date }, 0],
    [{ RateLimit: '"api";r=0;t=30' }, 30_000],
    [{ RateLimit: '"api"; r=1; t=30' }, undefined],
    [{ RateLimit: '"a,b;r=0;t=99";r=5;t=60, "minute";t=20;r=0, day;r=0;t=10' }, 20_000],
    [{ RateLimit: 'limit=5, remaining=0, reset=30' }, 30_000],
    [{ 'RateLimit-Remaining': '0', 'RateLimit-Reset': '30' }, 30_000],
    [{ RateLimit: '"api";r=0;t=30', 'Retry-After': '5' }, 5000],
    [{ RateLimit: '"api";r=0;t=30', 'Retry-After': 'junk' }, 30_000],
    [{ ...spent, 'x-ratelimit-reset': `${serverSeconds + 45}`, date }, 45_000],
    [{ ...spent, 'x-ratelimit-reset': `${NOW + 250}` }, 250],
    [{ ...spent, 'x-ratelimit-reset': '7' }, 7000],
    [{ 'x-ratelimit-remaining': '4999', 'x-ratelimit-reset': `${serverSeconds + 45}`, date }, undefined],
    [{ ...spent, 'X-RateLimit-Reset-After': '1.5', 'X-RateLimit-Reset': `${NOW / 1000 + 9}` }, 1500],
    [{ 'x-ratelimit-remaining-tokens': '0', 'x-ratelimit-reset-tokens': '6m0s' }, 360_000],
    [{ 'x-ratelimit-remaining-tokens': '0', 'x-ratelimit-reset-tokens': '12ms' }, 12],
    [{ 'x-ratelimit-remaining-tokens': '0', 'x-ratelimit-reset-tokens': '1h2m3.5s' }, 3_723_500],
    [{ 'x-ratelimit-remaining-requests': '0', 'x-ratelimit-reset-requests': '1s', 'x-ratelimit-remaining-tokens': '9', 'x-ratelimit-reset-tokens': '6m0s' }, 1000],
    [{ 'retry-after-ms': '250.5', 'Retry-After': '1' }, 251],
    [{ 'x-ms-retry-after-ms': '40' }, 40],
    [{ 'x-ms-user-quota-remaining': '0', 'x-ms-user-quota-resets-after': '00:01:03' }, 63_000],
    [{ 'x-ms-ratelimit-remaining-subscription-reads': '0' }, undefined],
    [{ 'anthropic-ratelimit-requests-remaining': '0', 'anthropic-ratelimit-requests-reset': '2026-01-01T12:00:20Z' }, 20_000],
    [{ 'anthropic-ratelimit-output-tokens-remaining': '0', 'anthropic-ratelimit-output-tokens-reset': '2026-01-01T13:00:01.5+01:00' }, 1500],
    [{ 'x-rate-limit-remaining': '0', 'x-rate-limit-reset': `${serverSeconds + 900}`, date }, 900_000],
    [{ 'x-rate-limit-remaining': '9', 'x-user-limit-24hour-remaining': '0', 'x-user-limit-24hour-reset': `${NOW / 1000 + 7200}` }, 7_200_000],
    [{ ...spent, 'X-RateLimit-Reset': '2026-01-01T12:01Z' }, 60_000],
    [{ ...spent, 'X-RateLimit-Interval-Seconds': '5' }, 5000],
    [{ 'X-Beta-RateLimit-Remaining': '0', 'X-Beta-RateLimit-Reset': '2026-01-01T12:01Z' }, undefined],
    [{ 'X-Sentry-Rate-Limit-Remaining': '0', 'X-Sentry-Rate-Limit-Reset': `${NOW / 1000 + 2}` }, 2000],
    [{ 'X-Sentry-Rate-Limits': '60:transaction:key, 2700:default;error:organization' }, 2_700_000],
    [{ 'X-Shopify-Shop-Api-Call-Limit': '40/40' }, 500],
    [{ 'X-Shopify-Shop-Api-Call-Limit': '32/40' }, undefined],
    [{ 'Acme-Quota-Remaining-Hour': '0', 'Acme-Quota-Reset-Hour': '12' }, 12_000],
    [{ 'X-Trial-Days-Remaining': '0', 'X-Trial-Days-Reset': '12' }, undefined],
    [{ RateLimit: '"api";r=0;t=30', Age: '10' }, 20_000],
    [{ RateLimit: 'default;a=0;w=30' }, 30_000],
    [{ RateLimit: 'default;a=3;w=30' }, undefined],
    [{ 'X-RateLimit-UserRemaining': '0', 'X-RateLimit-UserReset': `${NOW + 4000}` }, 4000],
    [{ 'X-RateLimit-UserPathRemaining': '-1', 'X-RateLimit-UserPathReset': `${NOW + 4000}` }, 4000],
    [{ 'Retry-After-short': '1', 'Retry-After-long': '40' }, 40_000],
    [{ 'X-RateLimit-Remaining-short': '0', 'X-RateLimit-Reset-short': '3' }, 3000],
    [{ 'X-HubSpot-RateLimit-Remaining': '0', 'X-HubSpot-RateLimit-Interval-Milliseconds': '10000' }, 10_000],
    [{ 'x-ratelimit-limit-requests': '50', 'x-ratelimit-remaining-requests': '0', 'x-ratelimit-reset-requests': '1m0s' }, 1200],
    [{ 'anthropic-ratelimit-requests-limit': '50', 'anthropic-ratelimit-requests-remaining': '0', 'anthropic-ratelimit-requests-reset': '2026-01-01T12:01:00Z' }, 1200],
    [spent, undefined],
    [{}, undefined],
    ...['-5', '1e3', '0x10', 'Infinity', 'March 5', '9'.repeat(400), ''].map(text => [{ 'Retry-After': text }, undefined]),
  ]) {
    it(`reads ${JSON.stringify(headers).slice(0, 200)} as ${wait}`, () => expect(retryAfter(new Headers(headers), NOW)).toBe(wait));
  }

  it('gives undefined or a finite, non-negative number, whatever the headers hold', () => {
    const pieces = [
      '0',
      '1',
      '9'.repeat(30),
      '.',
      '-',
      'e',
      's',
      'ms',
      'm',
      'h',
      ';',
      ',',
      '"',
      '\\',
      ' ',
      'r=0',
      't=',
      date,
    ];
    const text = fc.oneof(fc.string(), fc.constant('0'), fc.string({ unit: fc.constantFrom(...pieces) }));
    const suffixes = ['remaining', 'reset', 'reset-after', 'remaining-tokens', 'reset-tokens'];
    const names = [
      'retry-after',
      'date',
      'ratelimit',
      ...suffixes.flatMap(end => [`ratelimit-${end}`, `x-ratelimit-${end}`]),
    ];
    const headers = fc.record(Object.fromEntries(names.map(name => [name, text])), { requiredKeys: [] });
    const property = fc.property(headers, given => {
      const wait = retryAfter({ get: name => given[name] }, NOW);
      return wait === undefined || (Number.isFinite(wait) && wait >= 0);
    });
    expect(() => fc.assert(property, { seed: 5, numRuns: 3000 })).not.toThrow();
  });

  it('names a bad argument', () => {
    expect(() => retryAfter({})).toThrowError(TypeError, 'retryAfter: headers must be a Headers object, got an object');
  });
});
