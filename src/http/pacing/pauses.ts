import type { Obstacle } from './lines.js';
import { Pause, type Evidence } from './pause.js';
import type { Flight, Landing, Ticket } from './ticket.js';

/** The longest that a request waits for a pause that it is not shown to be in. */
export const PRESUMED_FOR = 2000;

/** The same for a request that cannot be sent twice, and so would be lost by going to find out. */
const PRESUMED_FOR_STREAM = 60_000;

/** How long a key's pauses and quotas are remembered, once they are over. */
export const MEMORY = 10_000;

const MOST_PAUSES = 64;

/**
 * How a request stands to a pause. One that is `'covered'` waits for it. One that is `'presumed'` does too, since the pause
 * is short. Any other is a `'scout'`, and goes to find out, unless the pause is known to leave it `'free'`.
 * One that is covered but `'doubted'` is a scout too, for as long as a few more refusals can be spared.
 */
type Standing = 'covered' | 'presumed' | 'doubted' | 'scout' | 'free';

/** The pauses of one key. */
export class Pauses {
  #all: Pause[] = [];

  // Questions.

  get isEmpty(): boolean {
    return this.#all.length === 0;
  }

  get endsAt(): number {
    return Math.max(0, ...this.#all.map(pause => pause.endsAt));
  }

  /** A pause that covers the request, and is too long for it. */
  tooLongFor(ticket: Ticket, now: number): Pause | undefined {
    return this.#all.find(pause => pause.tooLongFor(ticket, now) && isCovered(ticket, pause));
  }

  /** It `isLearned` if `learn` knows its quotas, so that a spent one needs no pause to hold it. */
  obstacleTo(ticket: Ticket, isLearned: boolean, now: number): Obstacle | undefined {
    for (const pause of this.#all) {
      const standing = standingOf(ticket, isLearned, pause, now);
      if (standing === 'doubted' && pause.checks.room(now) <= 0) return { barrier: pause.checks };
      const barrier = isScouting(standing) ? pause.scouts : pause;
      if (standing === 'free' || barrier.room(now) > 0) continue;
      return { barrier, presumedUntil: standing === 'presumed' ? presumedUntil(ticket, now) : undefined };
    }
    return undefined;
  }

  // Changes.

  advance(now: number): void {
    for (const pause of this.#all) pause.advance(now);
    this.#all = this.#all.filter(pause => !pause.isOpen || pause.streak > 0 || now < pause.endsAt + MEMORY);
  }

  /** Closes the pause that explains the evidence, or a new one. */
  note(evidence: Evidence, flight: Flight | undefined, now: number): Pause {
    const fitting = this.#all.filter(pause => pause.explains(evidence, now));
    const known = fitting.find(pause => pause.scope.covers(evidence.traits)) ?? fitting[0];
    const pause = known ?? new Pause(evidence, now);
    if (!known) this.#all.push(pause);
    // Nothing would move a forgotten pause on, so nobody may be left behind it.
    if (this.#all.length > MOST_PAUSES) this.#all.shift()?.open();
    pause.note(evidence, flight, now);
    return pause;
  }

  depart(flight: Flight, isLearned: boolean): void {
    for (const pause of this.#all) {
      const standing = standingOf(flight.ticket, isLearned, pause, flight.sentAt);
      if (standing !== 'free') pause.depart(flight, isScouting(standing));
    }
  }

  land(flight: Flight, landing: Landing): void {
    for (const pause of this.#all) pause.land(flight, landing);
  }
}

function standingOf(ticket: Ticket, isLearned: boolean, pause: Pause, now: number): Standing {
  if (pause.isOpen || (isLearned && !pause.isFromRefusal)) return 'free';
  // It will not wait, and has had no copy of the refusal, so it goes to get its own.
  if (pause.tooLongFor(ticket, now)) return 'scout';
  const until = presumedUntil(ticket, now);
  const isShort = now < until && pause.endsAt <= until;
  if (!isCovered(ticket, pause)) return isShort && !pause.scope.isPartial ? 'presumed' : 'scout';
  const isDoubted = pause.isClosed && pause.scope.isInDoubt(ticket.traits);
  if (ticket.refusedBy === pause || !ticket.request.isRepeatable || !isDoubted) return 'covered';
  return isShort ? 'presumed' : 'doubted';
}

function isScouting(standing: Standing): boolean {
  return standing === 'scout' || standing === 'doubted';
}

function isCovered({ refusedBy, traits }: Ticket, pause: Pause): boolean {
  return refusedBy === pause || pause.scope.covers(traits);
}

function presumedUntil({ presumedSince, request }: Ticket, now: number): number {
  return (presumedSince ?? now) + (request.isRepeatable ? PRESUMED_FOR : PRESUMED_FOR_STREAM);
}
