import { controlsOf, type LimiterControls } from '../../limiter/adapters.js';
import type { Limiter } from '../../limiter/limiter.js';
import { alarmOn, type Alarm } from '../../support/alarm.js';
import type { HeldTurn } from '../../task/call.js';
import type { Quota } from '../headers/quotas.js';
import { bareRefusal, type Reply } from '../reply.js';
import type { HttpRequest } from '../request.js';
import { Learner } from './learner.js';
import { Lines, type Obstacle } from './lines.js';
import { askForKey, copyFor, type LongRefusal } from './long-refusal.js';
import { Pause, type Evidence } from './pause.js';
import { MEMORY, Pauses, PRESUMED_FOR } from './pauses.js';
import { Ticket, type Flight, type Landing, type Patience } from './ticket.js';
import { traitsOf, type Traits } from './traits.js';

/** A screen that has waited this long looks broken. */
const LONG_PAUSE = 10_000;

/** So many are sent to get a long refusal of their own, before others are answered without one. */
const MOST_REFUSED = 6;

/**
 * Sets the pace of one key on one limiter, by what the server has said. Requests wait in the limiter, which asks the
 * pacer about each as its turn comes. One that meets an obstacle is held in a line here, until there is room.
 */
export class Pacer {
  /** Set once it has waited for a reset beyond `maxRetryAfter`. Whoever runs into that quota must then wait too. */
  awaitsFarResets = false;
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
  readonly #controls: LimiterControls;

  /** If it `isWhole`, every pause and quota covers all of the key. */
  constructor(
    readonly limiter: Limiter,
    readonly key: unknown,
    readonly isWhole: boolean,
    readonly onIdle: (lapsesAt: number) => void,
  ) {
    this.#controls = controlsOf(limiter);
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

  /** For a request that a redirect brought here. */
  traitsOf(request: HttpRequest): Traits {
    return traitsOf(request, this.isWhole, this.#cookies);
  }

  /** How long until the spent quotas of a route reset, if they were learned. That is more exact than one response. */
  learnedWait(traits: Traits): number | undefined {
    return this.#learner && this.#learner.spentUntil(traits) - this.#now;
  }

  /** Whether the request is in a pause that is too long for it. */
  isShutOut(ticket: Ticket): boolean {
    return !!this.#pauses.tooLongFor(ticket, this.#now);
  }

  /** What answers such a request unsent. With none, it is sent, since it may be exempt, as a health check is. */
  refusalFor(ticket: Ticket, isBacklog = false): Reply | undefined {
    const now = this.#now;
    const pause = this.#pauses.tooLongFor(ticket, now);
    const refusal = pause?.tooLongFor(ticket, now);
    if (!pause || !refusal) return undefined;
    const { scope } = pause;
    const copy = copyFor(ticket, refusal);
    // A newcomer needs more: the server names a spent quota, and has refused its user whatever was tried since.
    const isSameUser = ticket.cookies === refusal.flight.ticket.cookies && scope.hasMetUser(ticket.traits);
    const isSameQuota = refusal.advice.isSpent && isSameUser && scope.checksLeft < 0;
    const isShown = this.isWhole || (pause.longRefusals >= MOST_REFUSED && (isBacklog || isSameQuota));
    if (isShown) return copy ?? bareRefusal(refusal.reply, refusal.endsAt - now, ticket.request.url.href);
    return scope.hasMet(ticket.traits) ? copy : undefined;
  }

  holdsBack(ticket: Ticket): boolean {
    return !!this.#obstacleTo(ticket);
  }

  // The way of a request.

  enter(request: HttpRequest, patience: Patience, turnAway: Ticket['turnAway']): Ticket {
    if (patience.learns) this.#learner ??= new Learner(() => this.#waiting.size);
    const ticket = new Ticket(request, patience, this, this.#cookies, turnAway);
    this.#tickets++;
    this.wait(ticket);
    return ticket;
  }

  /** It waits for its first or next attempt. */
  wait(ticket: Ticket): void {
    this.#change(() => {
      this.#waiting.add(ticket);
      this.#learner?.join(ticket.traits);
      ticket.keptTraits = undefined;
    });
  }

  hold(ticket: Ticket, turn: HeldTurn): void {
    this.#change(() => {
      const obstacle = this.#obstacleTo(ticket);
      if (!obstacle) return turn.recall();
      if (obstacle.barrier instanceof Pause && obstacle.barrier.scope.spansUsers(ticket.traits)) askForKey();
      if (obstacle.presumedUntil !== undefined) ticket.presumedSince ??= this.#now;
      this.#lines.hold(ticket, turn, obstacle);
      ticket.keptTraits = undefined;
    });
  }

  /** It waits for something else, so no room is kept for it. */
  standAside(ticket: Ticket): void {
    this.#change(() => {
      this.#lines.remove(ticket);
      this.#learner?.leave(ticket.traits);
    });
  }

  depart(ticket: Ticket): Flight {
    const flight = { sentAt: this.#now, ticket, scouted: [] };
    this.#change(() => {
      this.#waiting.delete(ticket);
      this.#lines.remove(ticket);
      this.#flights.add(flight);
      this.#pauses.depart(flight, !!this.#learner?.knows(ticket.traits));
      this.#learner?.depart(flight);
    });
    return flight;
  }

  /** Only a flight's first landing counts. */
  land(flight: Flight, landing: Landing, quotas: readonly Quota[] = []): void {
    this.#change(() => {
      if (!this.#flights.delete(flight)) return;
      if (landing === 'served' && flight.scouted.length > 0) this.#lines.releasePresumed();
      this.#pauses.land(flight, landing);
      this.#learner?.land(flight, landing, quotas, this.#now);
    });
  }

  leave(ticket: Ticket): void {
    this.#change(() => {
      this.#tickets--;
      this.#lines.remove(ticket);
      if (this.#waiting.delete(ticket)) this.#learner?.leave(ticket.traits);
    });
  }

  // What servers say.

  /** A request has met a limit. `pauseFor` must follow. It has no flight here if it was redirected. */
  note(evidence: Evidence, flight?: Flight): Pause {
    const now = this.#now;
    this.#pauses.advance(now);
    const pause = this.#pauses.note(evidence, flight, now);
    if (flight && evidence.isRefusal) flight.ticket.refusedBy = pause;
    return pause;
  }

  pauseFor(pause: Pause, duration: number): void {
    this.#change(() => {
      // Other processes cannot tell which requests it covers, so they pause as long as anyone is presumed to be in it.
      const shared = pause.endsAt > this.#now || pause.scope.isPartial ? 0 : Math.min(duration, PRESUMED_FOR);
      pause.waitUntil(this.#now + duration);
      this.#lines.releasePresumed();
      if (this.isWhole) this.limiter.pauseFor(duration, this.key);
      else this.#controls.notePause(duration, this.key, shared);
    });
  }

  /** Until the pause ends, the refusal answers whoever it covers and would not wait `wait` for it. */
  refuseWith(pause: Pause, refusal: Omit<LongRefusal, 'endsAt'>, wait: number): void {
    // Now, before its own caller reads it.
    void refusal.reply.bytes?.();
    if (pause.scope.checksLeft < -1 && !this.isWhole) askForKey();
    this.#change(() => {
      pause.refuseWith({ ...refusal, endsAt: this.#now + wait });
      for (const ticket of [...this.#waiting].filter(each => this.isShutOut(each))) {
        const reply = this.refusalFor(ticket, true);
        if (reply) ticket.turnAway(reply);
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

  #obstacleTo(ticket: Ticket): Obstacle | undefined {
    const [learner, now] = [this.#learner, this.#now];
    const paused = this.#pauses.obstacleTo(ticket, !!learner?.knows(ticket.traits), now);
    return paused ?? learner?.obstacleTo(ticket.traits, ticket.presumedSince ?? now, now);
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
      this.onIdle(Math.max(this.#pauses.isEmpty ? 0 : this.#pauses.endsAt + MEMORY, learnedUntil));
    });
  }

  /** Returns when to look again. */
  #watchForStall(now: number): number {
    const isStalled = this.isPaused && (this.isWhole ? this.#waiting.size > 0 : !this.#lines.isEmpty);
    this.#stalledSince = isStalled ? (this.#stalledSince ?? now) : undefined;
    if (this.#stalledSince === undefined) return Infinity;
    const [first] = this.#waiting;
    const due = first?.patience.onLongPause ? this.#stalledSince + LONG_PAUSE : Infinity;
    if (now < due) return due;
    first?.patience.onLongPause?.();
    return Infinity;
  }
}
