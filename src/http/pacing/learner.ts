import { RecentMap } from '../../support/recent-map.js';
import type { Quota } from '../headers/quotas.js';
import { LearnedQuota } from './learned-quota.js';
import type { Barrier, Obstacle } from './lines.js';
import { askForKey } from './long-refusal.js';
import type { Flight, Landing } from './ticket.js';
import type { Traits } from './traits.js';

/** The longest that a request waits for a quota that may not be its own. It leaves a pause's scouts their half second. */
const PRESUMED_FOR = 1500;

/** A route's first request may be an upload, so another follows if it takes this long. */
const AWAITED_FOR = 2000;

const MOST_ROUTES = 1000;
const MOST_RECENT = 16;

/** Requests go one at a time until one is answered, and then know which quotas they count against. */
class Route implements Barrier {
  isHeard = false;
  inFlight = 0;
  awaitedUntil = Infinity;
  readonly quotas = new Map<string, LearnedQuota>();

  room(now: number): number {
    return this.isHeard ? Infinity : Number(this.inFlight === 0 || now >= this.awaitedUntil);
  }

  changesAt(now: number): number {
    return now < this.awaitedUntil ? this.awaitedUntil : Infinity;
  }
}

/** The `learn` option for one key: which route counts against which quota. */
export class Learner {
  /** All routes together. A key's very first request goes alone. */
  readonly #first = new Route();
  readonly #routes = new RecentMap<string, Route>(MOST_ROUTES);
  /** The quotas heard of last. A new route is presumed to share them. */
  #recent: LearnedQuota[] = [];
  /** New routes that wait to send their first request. */
  readonly unasked = new Set<string>();
  readonly #flights = new Map<Flight, { route: Route; quotas: Set<LearnedQuota> }>();

  /** `waiting` counts the requests that would like to leave. */
  constructor(readonly waiting: () => number) {}

  // Questions.

  get resetsBy(): number {
    return Math.max(0, ...this.#recent.map(quota => quota.resetsBy));
  }

  knows({ route }: Traits): boolean {
    return this.#routes.get(route)?.isHeard ?? false;
  }

  /** When the route's spent quotas all have a place again. */
  spentUntil({ route }: Traits): number {
    const quotas = [...(this.#routes.get(route)?.quotas.values() ?? [])];
    return Math.max(0, ...quotas.filter(quota => quota.isSpent).map(quota => quota.freesAt));
  }

  /** `since` is when the request was first held on a presumption. */
  obstacleTo(traits: Traits, since: number, now: number): Obstacle | undefined {
    const isShut = (barrier: Barrier): boolean => barrier.room(now) <= 0;
    const route = this.#routes.get(traits.route);
    if (route?.isHeard) {
      const barrier = [...route.quotas.values()].map(quota => quota.forKnownRoutes).find(isShut);
      return barrier && { barrier };
    }
    const shown = route && isShut(route) ? route : this.#recent.find(quota => quota.covers(traits) && isShut(quota));
    if (shown) return { barrier: shown };
    const presumedUntil = since + PRESUMED_FOR;
    // One that has waited for its own route's first request does not wait for the key's too.
    const presumed = route?.inFlight ? this.#recent : [this.#first, ...this.#recent];
    const barrier = now < presumedUntil ? presumed.find(isShut) : undefined;
    return barrier && { barrier, presumedUntil };
  }

  // Changes.

  join(traits: Traits): void {
    if (!this.knows(traits)) this.unasked.add(traits.route);
  }

  leave({ route }: Traits): void {
    this.unasked.delete(route);
  }

  depart(flight: Flight): void {
    const { traits } = flight.ticket;
    const route = this.#routes.get(traits.route) ?? new Route();
    const quotas = new Set(route.isHeard ? route.quotas.values() : this.#recent);
    this.#routes.set(traits.route, route);
    this.unasked.delete(traits.route);
    this.#flights.set(flight, { route, quotas });
    for (const each of [route, this.#first]) each.inFlight++;
    route.awaitedUntil = flight.sentAt + AWAITED_FOR;
    for (const quota of quotas) quota.depart(flight, !route.isHeard && !quota.covers(traits));
  }

  land(flight: Flight, landing: Landing, reports: readonly Quota[], now: number): void {
    const sent = this.#flights.get(flight);
    if (!sent) return;
    const { route, quotas } = sent;
    // A gateway's error names no quota, though the server has one.
    const isTelling = landing === 'served' || reports.length > 0;
    this.#flights.delete(flight);
    if (landing === 'refused' && !route.isHeard && reports.some(each => this.#isOthers(each, flight, now))) askForKey();
    for (const each of [route, this.#first]) {
      each.inFlight--;
      each.isHeard ||= isTelling;
    }
    if (isTelling) this.unasked.delete(flight.ticket.traits.route);

    for (const report of reports) {
      const quota = this.#quotaOf(report, route, flight, now);
      quota.hear(report, flight, now);
      quotas.delete(quota);
      this.#recent = [quota, ...this.#recent.filter(other => other !== quota)].slice(0, MOST_RECENT);
    }
    for (const quota of quotas) {
      const isOwn = route.quotas.get(quota.id) === quota;
      quota.land(flight, isOwn || !isTelling, now);
      if (isOwn && landing === 'served' && flight.sentAt >= quota.resetsBy) route.quotas.delete(quota.id);
    }
  }

  /** Whether the report is of a quota that is known only under other credentials, and was spent there. */
  #isOthers(report: Quota, flight: Flight, now: number): boolean {
    const alike = this.#recent.filter(quota => quota.isSpent && quota.fitsReset(report, flight, now));
    return alike.length > 0 && !this.#recent.some(quota => quota.id.endsWith(flight.ticket.traits.credentials));
  }

  /** Quotas are told apart by name, limit and credentials, then by their reset and their figures. */
  #quotaOf(report: Quota, route: Route, flight: Flight, now: number): LearnedQuota {
    const id = `${report.name} ${report.limit} ${flight.ticket.traits.credentials}`;
    const own = route.quotas.get(id);
    if (own && !own.isOtherCounter(report, flight, now)) return own;

    const fits = (other: LearnedQuota): boolean =>
      other.id === id && other.fitsReset(report, flight, now) && !other.isOtherCounter(report, flight, now);
    const quota = (own ? undefined : this.#recent.find(fits)) ?? new LearnedQuota(id, flight.ticket.traits, this);
    route.quotas.set(id, quota);
    for (const [other, sent] of this.#flights) {
      if (sent.route.isHeard && sent.route !== route) continue;
      quota.depart(other, sent.route !== route);
      sent.quotas.add(quota);
    }
    return quota;
  }
}
