import { ROUNDING } from '../headers/quotas.js';
import type { Barrier } from './lines.js';
import type { LongRefusal } from './long-refusal.js';
import { Rounds } from './rounds.js';
import { Scope } from './scope.js';
import type { Flight, Landing, Ticket } from './ticket.js';
import type { Traits } from './traits.js';

/** A refusal comes within this time, or within twice as long as the last one took. */
const PROMPTLY = 500;

/** A request has met a limit: it was refused, or it was told that nothing remains. */
export interface Evidence {
  readonly traits: Traits;
  readonly isRefusal: boolean;
  /** As the server named it, if it did. */
  readonly wait: number | undefined;
  /** Whether requests are to follow in doubling numbers, since the wait may free only a few places. */
  readonly isGradual: boolean;
}

/**
 * ```text
 * open → deciding → waiting → trying → open
 *           ↑───────────────────┘
 * ```
 * `deciding` lasts until the length of the wait is known, which only an async `retry.delay` makes take time.
 */
type State =
  | { readonly name: 'open' }
  | { readonly name: 'deciding'; readonly until: number }
  | { readonly name: 'waiting' }
  | { readonly name: 'trying'; readonly rounds: Rounds };

/** One of a server's limits, as we know it from running into it. The requests in its scope wait behind it. */
export class Pause implements Barrier {
  // Others read these, and only the pause writes them.
  readonly scope = new Scope();
  endsAt = 0;
  /** How many rounds of requests in a row were refused, and since when. */
  streak = 0;
  streakBeganAt = 0;
  /** Whether waiting has ever got a request through. */
  hasRecovered = false;
  /** How many refusals were too long for their requests, since it closed. */
  longRefusals = 0;

  #state: State = { name: 'open' };
  /** Requests outside the scope go in these, to find out whether they are covered too. */
  #scouts = scoutRounds();
  /** Scouts that are covered, until they land. */
  readonly #checking = new Set<Flight>();
  #latest: Evidence & { readonly at: number };
  #longestWait = 0;
  #longRefusal: LongRefusal | undefined;
  #promptly = PROMPTLY;
  /** Evidence since it was last open, less what was withdrawn. */
  #standing = 0;

  /** What scouts wait behind. It outlasts each set of rounds, and holds nobody once the pause is open. */
  readonly scouts: Barrier = {
    room: () => (this.isOpen ? Infinity : this.#scouts.room()),
    changesAt: () => this.#scouts.endsAt,
  };

  /** What a covered request that is in doubt waits behind, before it may be a scout. */
  readonly checks: Barrier = {
    room: () => (this.isClosed ? this.scope.checksLeft - this.#checking.size : Infinity),
    changesAt: () => this.changesAt(),
  };

  constructor(first: Evidence, now: number) {
    this.#latest = { ...first, at: now };
  }

  // Questions.

  get isOpen(): boolean {
    return this.#state.name === 'open';
  }

  get isClosed(): boolean {
    return this.#state.name === 'deciding' || this.#state.name === 'waiting';
  }

  get isFromRefusal(): boolean {
    return this.#latest.isRefusal;
  }

  /** The refusal that asks for more than a request would wait, if there is one. */
  tooLongFor({ longestWait }: Ticket, now: number): LongRefusal | undefined {
    const refusal = this.#longRefusal;
    return refusal && now < this.endsAt && refusal.endsAt - now > longestWait ? refusal : undefined;
  }

  /** Whether this looks like the same limit. A login's 15 minutes must not extend the few seconds of a whole API. */
  explains({ traits, wait }: Evidence, now: number): boolean {
    const { wait: former, at } = this.#latest;
    if (this.scope.covers(traits)) return traits.all.size === 0 || (wait ?? 0) <= 2 * this.#longestWait + ROUNDING;
    if (this.isOpen) return false;
    if (wait === undefined || former === undefined) return wait === former;
    return wait === former || Math.abs(now + wait - (at + former)) <= ROUNDING;
  }

  room(): number {
    const state = this.#state;
    return state.name === 'trying' ? state.rounds.room() : this.isOpen ? Infinity : 0;
  }

  changesAt(): number {
    const state = this.#state;
    if (state.name === 'trying') return state.rounds.endsAt;
    return state.name === 'deciding' ? state.until : this.isOpen ? Infinity : this.endsAt;
  }

  // Changes.

  advance(now: number): void {
    this.#scouts.advance(now);
    if (this.#state.name === 'deciding' && now >= this.#state.until) this.#state = { name: 'waiting' };
    if (this.#state.name === 'waiting' && now >= this.endsAt) {
      const { isGradual } = this.#latest;
      this.#state = { name: 'trying', rounds: new Rounds(size => (isGradual ? 2 * size : Infinity)) };
    }
    if (this.#state.name !== 'trying') return;
    this.#state.rounds.advance(now);
    if (this.room() === Infinity) this.open();
  }

  /** Closes it, until `waitUntil` says for how long. There is no flight if a redirect brought the request here. */
  note(evidence: Evidence, flight: Flight | undefined, now: number): void {
    if (!this.isClosed) {
      this.scope.forgetScouts();
      this.#longRefusal = undefined;
      this.longRefusals = 0;
      this.#scouts = scoutRounds();
    }
    if (evidence.isRefusal) this.#noteRefusal(flight, now);
    this.scope.noteMet(evidence.traits, evidence.isRefusal && !!flight?.scouted.includes(this));
    this.#latest = { ...evidence, at: now };
    this.#longestWait = Math.max(this.#longestWait, evidence.wait ?? 0);
    this.#standing++;
    this.#state = { name: 'deciding', until: now + PROMPTLY };
  }

  waitUntil(time: number): void {
    this.endsAt = Math.max(this.endsAt, time);
    this.#state = { name: 'waiting' };
  }

  refuseWith(refusal: LongRefusal): void {
    this.#longRefusal = refusal;
    this.longRefusals++;
  }

  /** One of the refusals was of a kind that no wait cures. If all were, there is nothing to wait for. */
  withdraw(): void {
    if (--this.#standing > 0) return;
    this.streak = this.endsAt = 0;
    this.open();
  }

  open(): void {
    this.#state = { name: 'open' };
    this.#standing = 0;
  }

  depart(flight: Flight, isScout: boolean): void {
    const state = this.#state;
    if (isScout) this.#scouts.depart(flight, this.#promptly);
    else if (state.name === 'trying') state.rounds.depart(flight, this.#promptly);
    if (!isScout || !this.isClosed) return;
    flight.scouted.push(this);
    if (this.scope.covers(flight.ticket.traits)) this.#checking.add(flight);
  }

  land(flight: Flight, landing: Landing): void {
    const gotThrough = landing === 'served' || landing === 'failed';
    this.#checking.delete(flight);
    // Once a scout is served the limit is not the origin's, and other refusals must not hold up the rest.
    this.#scouts.land(flight, gotThrough || this.scope.isPartial);
    if (this.#state.name === 'trying') this.#state.rounds.land(flight, gotThrough);
    if (landing !== 'served') return;
    if (flight.scouted.includes(this)) this.scope.noteServed(flight.ticket.traits);
    else if (!this.isClosed && flight.sentAt >= this.endsAt && this.scope.covers(flight.ticket.traits)) {
      this.streak = 0;
      this.hasRecovered = true;
    }
  }

  #noteRefusal(flight: Flight | undefined, now: number): void {
    if (this.streak === 0) this.streakBeganAt = now;
    // Requests that left before the last wait are refused for the same reason, and count as one.
    if (!this.isClosed && (!flight || flight.sentAt >= this.endsAt)) this.streak++;
    this.streak ||= 1;
    if (flight) this.#promptly = Math.max(PROMPTLY, 2 * (now - flight.sentAt));
  }
}

/** One, then four, then all: within a second, even if none is answered. */
function scoutRounds(): Rounds {
  return new Rounds(size => (size === 1 ? 4 : Infinity));
}
