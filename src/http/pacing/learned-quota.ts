import { ROUNDING, type Quota } from '../headers/quotas.js';
import type { Barrier } from './lines.js';
import { OwnHits } from './own-hits.js';
import type { Flight } from './ticket.js';
import { hasAll, inCommon, type Traits } from './traits.js';

/** What is known of a quota, until it resets. */
interface Window {
  /** The lowest figure since the quota last rose. Answers overtake each other, so the last is not the newest. */
  remaining: number;
  /** Requests that have ended, and that the server may have counted after that figure. */
  uncounted: number;
  /** How many requests had ended when the figure came. One that left later has a newer figure. */
  heardAfter: number;
  /** By then it has surely reset. */
  resetsBy: number;
  /** By then it has probably reset, if that is worth a request to find out. */
  readonly likelyReset: number;
  /** A request that left earlier may tell of the window before. */
  readonly openedAt: number;
}

/** Most servers round their times to this. It is also the wait for a quota that names no reset. */
const SECOND = 1000;

/** In a longer window, a second gained is worth less than the request that looks for it. */
const SHORT_WINDOW = 10_000;

/** One of a server's counters. It works out from the answers how many more requests the server will take. */
export class LearnedQuota implements Barrier {
  #window: Window = { remaining: 0, uncounted: 0, heardAfter: 0, resetsBy: -Infinity, likelyReset: 0, openedAt: 0 };
  /** The requests in flight that may count against it, each with how many had ended when it left. */
  readonly #flights = new Map<Flight, number>();
  #ended = 0;
  readonly #ownHits = new OwnHits();
  /**
   * The request that left last, while it is in flight, until when the others wait for its news, and whether it
   * took a place that one of our own had freed.
   */
  #newest: { readonly flight: Flight; readonly awaitedUntil: number; readonly isEarly: boolean } | undefined;
  /** The highest figure so far, which a fresh counter starts with, and the route that last got it. */
  #highest = { remaining: -1, route: '' };
  /** What all the requests that reported it have in common. */
  #scope: ReadonlySet<string>;
  /** That of the client that heard of it last. */
  #maxReset = Infinity;

  /** The last place is left to a new route, which could otherwise only find out by a refusal that it shares the quota. */
  readonly forKnownRoutes: Barrier = {
    room: now => this.room(now) - Number(this.demand.unasked.size > 0 && now < this.resetsBy),
    changesAt: now => this.changesAt(now),
  };

  /** Quotas with different ids are never the same. */
  constructor(
    readonly id: string,
    traits: Traits,
    readonly demand: { waiting(): number; readonly unasked: ReadonlySet<string> },
  ) {
    this.#scope = traits.all;
  }

  // Questions.

  get resetsBy(): number {
    return this.#window.resetsBy;
  }

  /** When it next has a place, once it is spent. */
  get freesAt(): number {
    return Math.min(this.resetsBy, this.#ownHits.freesAt);
  }

  get isSpent(): boolean {
    return this.#window.remaining === 0;
  }

  covers(traits: Traits): boolean {
    return hasAll(traits, this.#scope);
  }

  room(now: number): number {
    const { remaining, uncounted, resetsBy, likelyReset } = this.#window;
    let left = remaining - uncounted - this.#flights.size;
    // The last request of a quota can look for an early reset, with no risk of a refusal.
    if (now < likelyReset && this.demand.waiting() > left) left--;
    // A reset is sure to free only one place, which a request that has just left may take.
    const newest = this.#newest;
    const sentAt = newest && now < newest.awaitedUntil ? newest.flight.sentAt : -Infinity;
    const isAsking =
      sentAt >= (newest?.isEarly ? newest.flight.sentAt : resetsBy) || (left < 0 && now < sentAt + SECOND);
    // Nobody waits for a reset that is too far off.
    const mayAsk = now >= resetsBy || this.freesAt - now > this.#maxReset;
    const hasFreed = this.#flights.size === 0 && now >= Math.max(this.#ownHits.freesAt, likelyReset);
    return Math.max(hasFreed || (mayAsk && !isAsking) ? 1 : 0, left);
  }

  changesAt(now: number): number {
    const times = [this.#window.likelyReset, this.#window.resetsBy, this.#ownHits.freesAt];
    if (this.#newest) times.push(this.#newest.flight.sentAt + SECOND, this.#newest.awaitedUntil);
    return Math.min(...times.filter(time => time > now));
  }

  /** Whether the report could be of this window, or of one to come. */
  fitsReset({ resetIn = SECOND }: Quota, { sentAt }: Flight, now: number): boolean {
    return sentAt >= this.resetsBy - ROUNDING || Math.abs(now + resetIn - this.resetsBy) <= ROUNDING;
  }

  /** One counter gives its first figure once in a window. Routes that each get it have a counter each. */
  isOtherCounter(report: Quota, { sentAt, ticket }: Flight, now: number): boolean {
    const { remaining, resetIn = SECOND, fullIn } = report;
    if (fullIn !== undefined || ticket.traits.route === this.#highest.route || sentAt >= this.resetsBy) return false;
    const isSameWindow = sentAt < this.resetsBy - ROUNDING || Math.abs(now + resetIn - this.resetsBy) < SECOND;
    return isSameWindow && remaining === this.#highest.remaining;
  }

  // Changes.

  /** A flight that is only presumed to count is not awaited for long, since it may be a long poll. */
  depart(flight: Flight, isPresumed: boolean): void {
    if (this.#flights.has(flight)) return;
    this.#flights.set(flight, this.#ended);
    const isEarly = this.#window.remaining <= this.#window.uncounted && flight.sentAt >= this.#ownHits.freesAt;
    this.#newest = { flight, awaitedUntil: isPresumed ? flight.sentAt + 2 * SECOND : Infinity, isEarly };
  }

  /** The flight has ended with no report of this quota. */
  land(flight: Flight, mayHaveCounted: boolean, now: number): void {
    if (!this.#remove(flight) || !mayHaveCounted) return;
    this.#ended++;
    this.#ownHits.add(now);
    this.#window.uncounted++;
  }

  hear(report: Quota, flight: Flight, now: number): void {
    const endedBefore = this.#flights.get(flight) ?? this.#ended;
    const { route, all } = flight.ticket.traits;
    this.#remove(flight);
    this.#maxReset = flight.ticket.patience.maxReset;
    this.#scope = inCommon(this.#scope, all);
    if (report.remaining >= this.#highest.remaining) this.#highest = { remaining: report.remaining, route };
    this.#ownHits.add(now);
    this.#ownHits.hear(Math.floor(report.remaining), report.resetIn ?? SECOND, flight.sentAt);
    this.#note(report, flight.sentAt, endedBefore, now);
  }

  #remove(flight: Flight): boolean {
    if (this.#newest?.flight === flight) this.#newest = undefined;
    return this.#flights.delete(flight);
  }

  #note(report: Quota, sentAt: number, endedBefore: number, now: number): void {
    // These ended while this request was in flight, so the server may have counted them after it.
    const overlap = this.#ended++ - endedBefore;
    const { resetIn = SECOND, isDated } = report;
    const remaining = Math.floor(report.remaining);
    const window = this.#window;
    const resetsBy = now + resetIn;

    if (sentAt >= window.resetsBy || (remaining >= window.remaining && endedBefore >= window.heardAfter)) {
      // Between a reset that is rounded up and a `Date` that is rounded down lies one second too many.
      const isWorthAsking = isDated && resetIn <= SHORT_WINDOW && remaining * SECOND > resetIn;
      this.#window = {
        remaining,
        uncounted: overlap,
        heardAfter: this.#ended,
        resetsBy: Math.max(resetsBy, window.resetsBy),
        likelyReset: isWorthAsking ? resetsBy - SECOND : 0,
        openedAt: window.resetsBy <= sentAt ? window.resetsBy : window.openedAt,
      };
      return;
    }

    // Of two roundings of one reset the earlier is nearer. A later reset, or one figure twice, shows a refill.
    const isRounded = isDated || resetIn % SECOND === 0;
    const isLater = !isRounded || sentAt + resetIn - SECOND >= window.resetsBy || remaining === window.remaining;
    if (isLater) window.resetsBy = Math.max(window.resetsBy, resetsBy);
    if (sentAt < window.openedAt) {
      window.uncounted++;
      return;
    }
    if (!isLater) window.resetsBy = Math.min(window.resetsBy, resetsBy);
    if (remaining > window.remaining) return;
    window.remaining = remaining;
    window.uncounted = Math.min(window.uncounted, overlap);
    window.heardAfter = this.#ended;
  }
}
