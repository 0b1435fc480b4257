import { RecentMap } from '../../support/recent-map.js';
import { date, read, seconds, type HeaderSource } from './header-values.js';

/** A `Date` header counts whole seconds. */
const DATE_STEP = 1000;

/**
 * Tells how long a response has lain in a cache. A browser's own cache adds no `Age`, and our clock may be wrong, so
 * the server's is used: if it said 12:00:00 half a minute ago, a response that says 12:00:00 now is 30 s old.
 */
export class CacheAge {
  readonly #newest = new RecentMap<string, { readonly dated: number; readonly seenAt: number }>(64);

  /** The times are the limiter's. `spentFor` is set if the response says that nothing remains for so long. */
  of(origin: string, headers: HeaderSource, sentAt: number, now: number, spentFor: number | undefined): number {
    const stated = seconds(read(headers, 'age')) ?? 0;
    const dated = date(read(headers, 'date'));
    if (dated === undefined) return stated;
    const newest = this.#newest.get(origin);
    if (!newest || dated > newest.dated) this.#newest.set(origin, { dated, seenAt: now });
    // For an origin's first response there is only our clock, which may do no more than call off a pause.
    const age = newest ? newest.dated - dated + (sentAt - newest.seenAt) : Date.now() - dated;
    const isNews = newest ? dated > newest.dated || age < DATE_STEP : age <= (spentFor ?? Infinity) + DATE_STEP;
    const mayBeCached = age <= lifetime(headers) || (!!spentFor && dated === newest?.dated);
    return !isNews && mayBeCached ? Math.max(stated, age) : stated;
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
