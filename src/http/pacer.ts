import { controlsOf } from '../limiter/adapters.js';
import type { Limiter } from '../limiter/limiter.js';
import { alarmOn, type Alarm } from '../support/alarm.js';
import type { Clock } from '../support/clock.js';
import { LearnedLimit, type Departure } from './learned-limit.js';
import type { Quota } from './quotas.js';
import type { Reply } from './reply.js';

/** A request that waits for its first or next attempt. */
export interface Waiter {
  readonly maxRetryAfter: number;
  /** Answers it with a copy of another's refusal. */
  turnAway(refusal: Reply): void;
}

/** One attempt, for as long as it holds a slot. */
export interface Flight {
  readonly sentAt: number;
  /** Requests that left in one round are refused for one reason, and count as one refusal. */
  readonly round: number;
  readonly departure: Departure | undefined;
  hasLanded: boolean;
}

/** A refusal comes within this time, or within twice as long as the last one took. */
const PROMPTLY = 500;

/** How long an idle key's refusals and learned limit are remembered, once its pause is over. */
const MEMORY = 10_000;

/**
 * Sets the pace of one key on one limiter, by what the server has said. The requests wait in the limiter; this only
 * pauses the key and caps how many of it may run.
 */
export class Pacer {
  /** In a row. */
  refusals = 0;
  #round = 0;
  #pausedUntil = 0;
  /** Whether the next request has to go first, alone. */
  #isWary = false;
  #patience = PROMPTLY;
  /** Nothing else leaves for a while: it went first, or it was refused and is on its way back into line. */
  #blocker: { flight: Flight; until: number } | undefined;
  /** A refusal whose wait some would not sit out. */
  #longRefusal: { reply: Reply; endsAt: number } | undefined;
  #learned: LearnedLimit | undefined;
  #flights = 0;
  #isRestricted = false;
  readonly #waiters = new Set<Waiter>();
  readonly #alarm: Alarm;
  readonly #limiter: Limiter;
  readonly #clock: Clock;
  readonly #onIdle: (lapsesAt: number) => void;

  constructor(
    limiter: Limiter,
    clock: Clock,
    readonly key: unknown,
    onIdle: (lapsesAt: number) => void,
  ) {
    this.#limiter = limiter;
    this.#clock = clock;
    this.#onIdle = onIdle;
    this.#alarm = alarmOn(clock, () => this.#update());
  }

  get isIdle(): boolean {
    return this.#waiters.size + this.#flights === 0;
  }

  get isPaused(): boolean {
    return this.#now < this.#pausedUntil;
  }

  get #now(): number {
    return this.#clock.now();
  }

  learn(): void {
    this.#learned ??= new LearnedLimit();
  }

  /** The refusal that answers this waiter, if the key is paused by a wait that is too long for it. */
  refusalFor({ maxRetryAfter }: Waiter): Reply | undefined {
    if (this.#longRefusal && !this.isPaused) this.#longRefusal = undefined;
    const refusal = this.#longRefusal;
    return refusal && refusal.endsAt - this.#now > maxRetryAfter ? refusal.reply : undefined;
  }

  join(waiter: Waiter): void {
    this.#waiters.add(waiter);
    this.#update();
  }

  leave(waiter: Waiter): void {
    if (this.#waiters.delete(waiter)) this.#update();
  }

  start(waiter: Waiter): Flight {
    const now = this.#now;
    const flight = { sentAt: now, round: this.#round, departure: this.#learned?.depart(now), hasLanded: false };
    if (this.#isWary && now >= this.#pausedUntil) {
      this.#isWary = false;
      this.#blocker = { flight, until: now + this.#patience };
    }
    this.#flights++;
    this.#waiters.delete(waiter);
    this.#update();
    return flight;
  }

  /** The flight has its response or its error. `isServed` if the server itself took the request on. */
  land(flight: Flight, quotas: readonly Quota[] = [], isServed = false): void {
    if (flight.hasLanded) return this.#update();
    flight.hasLanded = true;
    if (flight.departure) this.#learned?.arrive(flight.departure, this.#now, quotas, isServed);
    if (isServed && flight.round === this.#round) this.refusals = 0;
    if (this.#blocker?.flight === flight) this.#blocker = undefined;
    this.#update();
  }

  /** Counts a refusal. It has no flight if a redirect brought the request here. */
  noteRefusal(flight: Flight | undefined, quotas: readonly Quota[]): void {
    if (flight ? flight.round === this.#round : !this.isPaused) {
      this.#round++;
      this.refusals++;
    }
    this.refusals ||= 1;
    if (!flight) return;
    this.land(flight, quotas);
    this.#patience = Math.max(PROMPTLY, 2 * (this.#now - flight.sentAt));
    this.#blocker = { flight, until: this.#now + PROMPTLY };
  }

  pause(duration: number): void {
    this.#pausedUntil = Math.max(this.#pausedUntil, this.#now + duration);
    this.#isWary = true;
    this.#limiter.pauseFor(duration, this.key);
    this.#update();
  }

  /** A learned reset is more exact than one response's, which is rounded up. */
  pauseUntilReset(wait: number): void {
    const duration = this.#learned ? Math.min(wait, this.#learned.resetsBy(true) - this.#now) : wait;
    if (duration > 0) this.pause(duration);
  }

  /** Until the pause ends, `reply` answers whoever would not wait `wait` for it. */
  turnAwayWith(reply: Reply, wait: number): void {
    this.#longRefusal = { reply, endsAt: this.#now + wait };
    // Now, before its own caller reads it.
    void reply.bytes?.();
    for (const waiter of [...this.#waiters]) if (wait > waiter.maxRetryAfter) waiter.turnAway(reply);
  }

  /** Must come before the limiter frees the flight's slot. */
  end(flight: Flight): void {
    if (this.#blocker?.flight === flight) {
      // It was cancelled, so another goes first.
      this.#isWary ||= !flight.hasLanded;
      this.#blocker = undefined;
    }
    this.#flights--;
    this.land(flight);
  }

  /** Brings the limiter's cap and the alarm in line with the state. */
  #update(): void {
    const now = this.#now;
    const waiting = this.#waiters.size;
    const blockedUntil = this.#blocker && this.#blocker.until > now ? this.#blocker.until : undefined;
    let room = Infinity;
    let changesAt = Infinity;
    if (waiting > 0) {
      room = blockedUntil ? 0 : Math.min(this.#isWary ? 1 : Infinity, this.#learned?.room(now, waiting) ?? Infinity);
      if (room < Infinity) changesAt = blockedUntil ?? this.#learned?.changesAt(now) ?? Infinity;
    }
    this.#alarm.set(changesAt);
    if (this.isIdle) this.#onIdle(this.#lapsesAt(now));
    if (room === Infinity && !this.#isRestricted) return;
    this.#isRestricted = room < Infinity;
    controlsOf(this.#limiter).restrict(this.key, this.#flights + room);
  }

  #lapsesAt(now: number): number {
    const afterPause = this.#isWary || this.refusals > 0 ? this.#pausedUntil + MEMORY : 0;
    return Math.max(afterPause, this.#learned ? Math.max(now + MEMORY, this.#learned.resetsBy()) : 0);
  }
}
