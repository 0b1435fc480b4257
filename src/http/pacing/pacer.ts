import { controlsOf, type LimiterControls } from '../../limiter/adapters.js';
import type { Limiter } from '../../limiter/limiter.js';
import { alarmOn, type Alarm } from '../../support/alarm.js';
import type { HeldTurn } from '../../task/call.js';
import type { Quota } from '../headers/quotas.js';
import type { Reply } from '../reply.js';
import type { HttpRequest } from '../request.js';
import type { Flight, Landing } from './flight.js';
import { Learner } from './learner.js';
import { Lines, type Obstacle } from './lines.js';
import type { LongRefusal } from './long-refusal.js';
import type { Evidence, Pause } from './pause.js';
import { MEMORY, Pauses, PRESUMED_FOR, type Candidate } from './pauses.js';
import { NO_TRAITS, traitsOf, type Traits } from './traits.js';

/** A screen that has waited this long looks broken. */
const LONG_PAUSE = 10_000;

/** A request, from its call until its end. */
export interface Waiter {
  readonly request: HttpRequest;
  readonly maxRetryAfter: number;
  readonly learns: boolean;
  readonly onLongPause: (() => void) | undefined;
  /** Answers it with a refusal, unsent. */
  turnAway(refusal: Reply): void;
}

/** A pacer's record of a waiter. Only the pacer writes it. */
export interface Ticket extends Waiter {
  readonly cookies: number;
  traits?: Traits;
  presumedSince?: number;
  refusedBy?: Pause;
}

/**
 * Sets the pace of one key on one limiter, by what the server has said. Requests wait in the limiter, which asks the
 * pacer about each as its turn comes. One that meets an obstacle is held in a line here, until there is room.
 */
export class Pacer {
  readonly #pauses = new Pauses();
  #learner: Learner | undefined;
  /** Goes up when cookies may have changed during a pause, as by a login. */
  #cookies = 0;
  /** Since when a pause has had requests waiting. */
  #stalledSince: number | undefined;
  readonly #waiting = new Set<Ticket>();
  readonly #flights = new Set<Flight>();
  #tickets = 0;
  readonly #lines: Lines<Ticket>;
  readonly #alarm: Alarm;
  readonly #limiter: Limiter;
  readonly #controls: LimiterControls;
  readonly #onIdle: (lapsesAt: number) => void;

  /** If it `isWhole`, every pause and quota covers all of the key. */
  constructor(
    limiter: Limiter,
    readonly key: unknown,
    readonly isWhole: boolean,
    onIdle: (lapsesAt: number) => void,
  ) {
    this.#limiter = limiter;
    this.#controls = controlsOf(limiter);
    this.#onIdle = onIdle;
    this.#lines = new Lines(this.#controls.clock, ticket => this.#change(() => this.#lines.release(ticket)));
    this.#alarm = alarmOn(this.#controls.clock, () => this.#change(() => undefined));
  }

  // Questions.

  get isIdle(): boolean {
    return this.#tickets + this.#flights.size === 0;
  }

  get isPaused(): boolean {
    return this.#pauses.endsAt > this.#now;
  }

  traitsOf(request: HttpRequest, cookies = this.#cookies): Traits {
    return this.isWhole ? NO_TRAITS : traitsOf(request, cookies);
  }

  sentAsScout(flight: Flight): boolean {
    return this.#pauses.sentAsScout(flight);
  }

  /** How long until the spent quotas of a route reset, if they were learned. That is more exact than one response. */
  learnedWait(traits: Traits): number | undefined {
    return this.#learner && this.#learner.spentUntil(traits) - this.#now;
  }

  /** Whether the request is in a pause that is too long for it. */
  isShutOut(ticket: Ticket): boolean {
    return !!this.#tooLongFor(ticket);
  }

  /** What answers such a request unsent. With none, it is sent, unless the whole key is paused. */
  refusalFor(ticket: Ticket, isBacklog = false): Reply | undefined {
    const refusal = this.#tooLongFor(ticket);
    if (!refusal) return undefined;
    const copy = refusal.copyFor(ticket);
    if (this.isWhole || (isBacklog && refusal.hasRecurred)) return copy ?? refusal.bareFor(ticket, this.#now);
    // A route that was never refused itself may be exempt, as a health check is.
    return this.#pauses.hasMet(this.#traitsOf(ticket)) ? copy : undefined;
  }

  holdsBack(ticket: Ticket): boolean {
    return !!this.#obstacleTo(ticket);
  }

  // The way of a request.

  enter(waiter: Waiter): Ticket {
    if (waiter.learns) this.#learner ??= new Learner(() => this.#waiting.size);
    const ticket = { ...waiter, cookies: this.#cookies };
    this.#tickets++;
    this.wait(ticket);
    return ticket;
  }

  /** It waits for its first or next attempt. */
  wait(ticket: Ticket): void {
    this.#change(() => {
      this.#waiting.add(ticket);
      this.#learner?.join(this.#traitsOf(ticket));
    });
  }

  hold(ticket: Ticket, turn: HeldTurn): void {
    this.#change(() => {
      const obstacle = this.#obstacleTo(ticket);
      if (!obstacle) return turn.recall();
      if (obstacle.presumedUntil !== undefined) ticket.presumedSince ??= this.#now;
      this.#lines.hold(ticket, turn, obstacle);
    });
  }

  /** It waits for something else, so no room is kept for it. */
  standAside(ticket: Ticket): void {
    this.#change(() => {
      this.#lines.remove(ticket);
      this.#learner?.leave(this.#traitsOf(ticket));
    });
  }

  depart(ticket: Ticket): Flight {
    const sentAt = this.#now;
    const traits = (): Traits => this.#traitsOf(ticket);
    const flight = {
      sentAt,
      maxRetryAfter: ticket.maxRetryAfter,
      get traits() {
        return traits();
      },
    };
    this.#change(() => {
      this.#waiting.delete(ticket);
      this.#lines.remove(ticket);
      this.#flights.add(flight);
      if (!this.#pauses.isEmpty) this.#pauses.depart(flight, this.#candidate(ticket, sentAt));
      this.#learner?.depart(flight);
    });
    return flight;
  }

  /** Only a flight's first landing counts. */
  land(flight: Flight, landing: Landing, quotas: readonly Quota[] = []): void {
    this.#change(() => {
      if (!this.#flights.delete(flight)) return;
      if (landing === 'served' && this.sentAsScout(flight)) this.#lines.releasePresumed();
      this.#pauses.land(flight, landing);
      this.#learner?.land(flight, landing, quotas, this.#now);
    });
  }

  leave(ticket: Ticket): void {
    this.#change(() => {
      this.#tickets--;
      this.#lines.remove(ticket);
      if (this.#waiting.delete(ticket)) this.#learner?.leave(this.#traitsOf(ticket));
    });
  }

  // What servers say.

  /** A request has met a limit. `pauseFor` must follow. It has no flight or ticket here if it was redirected. */
  note(evidence: Evidence, flight?: Flight, ticket?: Ticket): Pause {
    const now = this.#now;
    this.#pauses.advance(now);
    const pause = this.#pauses.note(evidence, flight, now);
    if (ticket && evidence.isRefusal) ticket.refusedBy = pause;
    return pause;
  }

  pauseFor(pause: Pause, duration: number): void {
    this.#change(() => {
      // Other processes cannot tell which requests it covers, so they pause as long as anyone is presumed to be in it.
      const shared = pause.endsAt > this.#now || pause.isPartial ? 0 : Math.min(duration, PRESUMED_FOR);
      pause.waitUntil(this.#now + duration);
      this.#lines.releasePresumed();
      if (this.isWhole) this.#limiter.pauseFor(duration, this.key);
      else this.#controls.notePause(duration, this.key, shared);
    });
  }

  /** Until the pause ends, `reply` answers whoever it covers and would not wait `wait` for it. */
  refuseWith(pause: Pause, reply: Reply, refused: Ticket, wait: number): void {
    this.#change(() => {
      pause.refuseWith(reply, refused, this.#now + wait);
      for (const ticket of [...this.#waiting].filter(each => this.isShutOut(each))) {
        const refusal = this.refusalFor(ticket, true);
        if (refusal) ticket.turnAway(refusal);
        else this.#lines.release(ticket);
      }
    });
  }

  withdraw(pause: Pause): void {
    this.#change(() => pause.withdraw());
  }

  noteNewCookies(): void {
    if (this.isPaused) this.#cookies++;
  }

  // Inside.

  get #now(): number {
    return this.#controls.clock.now();
  }

  /** Worked out late, since most requests never meet a limit. */
  #traitsOf(ticket: Ticket): Traits {
    return (ticket.traits ??= this.traitsOf(ticket.request, ticket.cookies));
  }

  #candidate(ticket: Ticket, now: number): Candidate {
    const { presumedSince: since = now, refusedBy, maxRetryAfter, request } = ticket;
    const traits = this.#traitsOf(ticket);
    return {
      traits,
      since,
      refusedBy,
      maxRetryAfter,
      isRepeatable: request.isRepeatable,
      isLearned: !!this.#learner?.knows(traits),
    };
  }

  #obstacleTo(ticket: Ticket): Obstacle | undefined {
    if (this.#pauses.isEmpty && !this.#learner) return undefined;
    const now = this.#now;
    const candidate = this.#candidate(ticket, now);
    return this.#pauses.obstacleTo(candidate, now) ?? this.#learner?.obstacleTo(candidate.traits, candidate.since, now);
  }

  #tooLongFor(ticket: Ticket): LongRefusal | undefined {
    const now = this.#now;
    return this.#pauses.isEmpty ? undefined : this.#pauses.tooLongFor(this.#candidate(ticket, now), now);
  }

  /** Every change is made here. Nothing starts until the lines and the alarm are in step with it. */
  #change(change: () => void): void {
    this.#controls.atomically(() => {
      this.#pauses.advance(this.#now);
      change();
      const now = this.#now;
      this.#pauses.advance(now);
      this.#alarm.set(Math.min(this.#lines.recall(now), this.#watchForStall(now)));
      if (!this.isIdle) return;
      const learnedUntil = this.#learner ? Math.max(now + MEMORY, this.#learner.resetsBy) : 0;
      this.#onIdle(Math.max(this.#pauses.isEmpty ? 0 : this.#pauses.endsAt + MEMORY, learnedUntil));
    });
  }

  /** Returns when to look again. */
  #watchForStall(now: number): number {
    const isStalled = this.isPaused && (this.isWhole ? this.#waiting.size > 0 : !this.#lines.isEmpty);
    this.#stalledSince = isStalled ? (this.#stalledSince ?? now) : undefined;
    if (this.#stalledSince === undefined) return Infinity;
    const [first] = this.#waiting;
    const due = first?.onLongPause ? this.#stalledSince + LONG_PAUSE : Infinity;
    if (now < due) return due;
    first?.onLongPause?.();
    return Infinity;
  }
}
