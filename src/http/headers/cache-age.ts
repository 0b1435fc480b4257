import { RecentMap } from '../../support/recent-map.js';
import { date, read, seconds, type HeaderSource } from './header-values.js';

/** A `Date` header counts whole seconds. */
const DATE_STEP = 1000;

/**
 * Tells how long a response has lain in a cache. A browser's own cache adds no `Age`, and an old `Date` alone may
 * only mean that the two clocks differ.
 */
export class CacheAge {
  readonly #firstSeen = new RecentMap<string, number>(64);

  /** By the response's own headers. `now` is the wall clock. */
  of(headers: HeaderSource, now: number): number {
    const stated = seconds(read(headers, 'age')) ?? 0;
    const apparent = now - (date(read(headers, 'date')) ?? now);
    return apparent > 2 * DATE_STEP && apparent <= lifetime(headers) ? Math.max(stated, apparent) : stated;
  }

  /** By when the same URL last gave a response of the same `Date`. `now` is the limiter's clock. */
  sinceFirstSeen(url: string, headers: HeaderSource, now: number): number {
    const dated = read(headers, 'date');
    if (!dated) return 0;
    const id = `${dated} ${url}`;
    const first = this.#firstSeen.get(id) ?? now;
    this.#firstSeen.set(id, first);
    return now - first >= DATE_STEP ? now - first : 0;
  }
}

/** For how long a cache may serve the response without asking the server. */
function lifetime(headers: HeaderSource): number {
  const control = read(headers, 'cache-control').toLowerCase();
  if (/no-store|no-cache/.test(control)) return 0;
  const spans = [...control.matchAll(/(?:max-age|stale-while-revalidate)=(\d+)/g)];
  if (spans.length > 0) return spans.reduce((total, [, span]) => total + Number(span) * 1000, DATE_STEP);
  return read(headers, 'expires') || read(headers, 'last-modified') ? Infinity : 0;
}
