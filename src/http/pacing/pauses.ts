import type { Flight, Landing } from './flight.js';
import type { Obstacle } from './lines.js';
import type { LongRefusal } from './long-refusal.js';
import { Pause, type Evidence } from './pause.js';
import type { Traits } from './traits.js';

/** The longest that a request waits for a pause that it is not shown to be in. */
export const PRESUMED_FOR = 2000;

/** The same for a request that cannot be sent twice, and so would be lost by going to find out. */
const PRESUMED_FOR_STREAM = 60_000;

/** How long a key's pauses and quotas are remembered, once they are over. */
export const MEMORY = 10_000;

const MOST_PAUSES = 64;

/** A waiting request, as far as pauses go. */
export interface Candidate {
  readonly traits: Traits;
  readonly isRepeatable: boolean;
  readonly maxRetryAfter: number;
  /** When it was first held on a presumption, or else now. */
  readonly since: number;
  /** The pause of its own last refusal. */
  readonly refusedBy: Pause | undefined;
  /** Whether `learn` knows its quotas, so that a spent one needs no pause to hold it. */
  readonly isLearned: boolean;
}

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

  /** The refusal of a pause that covers the request, and is too long for it. */
  tooLongFor(candidate: Candidate, now: number): LongRefusal | undefined {
    const covering = this.#all.filter(pause => isCovered(candidate, pause));
    return covering.map(pause => pause.tooLongFor(candidate.maxRetryAfter, now)).find(Boolean);
  }

  hasMet(traits: Traits): boolean {
    return this.#all.some(pause => pause.isClosed && pause.hasMet(traits));
  }

  sentAsScout(flight: Flight): boolean {
    return this.#all.some(pause => pause.sentAsScout(flight));
  }

  obstacleTo(candidate: Candidate, now: number): Obstacle | undefined {
    for (const pause of this.#all) {
      const standing = standingOf(candidate, pause, now);
      if (standing === 'doubted' && pause.checks.room(now) <= 0) return { barrier: pause.checks };
      const barrier = isScouting(standing) ? pause.scouts : pause;
      if (standing === 'free' || barrier.room(now) > 0) continue;
      return { barrier, presumedUntil: standing === 'presumed' ? presumedUntil(candidate) : undefined };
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
    const known = fitting.find(pause => pause.covers(evidence.traits)) ?? fitting[0];
    const pause = known ?? new Pause(evidence, now);
    if (!known) this.#all.push(pause);
    // Nothing would move a forgotten pause on, so nobody may be left behind it.
    if (this.#all.length > MOST_PAUSES) this.#all.shift()?.open();
    pause.note(evidence, flight, now);
    return pause;
  }

  depart(flight: Flight, candidate: Candidate): void {
    for (const pause of this.#all) {
      const standing = standingOf(candidate, pause, flight.sentAt);
      if (standing !== 'free') pause.depart(flight, isScouting(standing));
    }
  }

  land(flight: Flight, landing: Landing): void {
    for (const pause of this.#all) pause.land(flight, landing);
  }
}

function standingOf(candidate: Candidate, pause: Pause, now: number): Standing {
  if (pause.isOpen || (candidate.isLearned && !pause.isFromRefusal)) return 'free';
  // It will not wait, and has had no copy of the refusal, so it goes to get its own.
  if (pause.tooLongFor(candidate.maxRetryAfter, now)) return 'scout';
  const until = presumedUntil(candidate);
  const isShort = now < until && pause.endsAt <= until;
  if (!isCovered(candidate, pause)) return isShort && !pause.isPartial ? 'presumed' : 'scout';
  if (candidate.refusedBy === pause || !candidate.isRepeatable || !pause.doubts(candidate.traits)) return 'covered';
  return isShort ? 'presumed' : 'doubted';
}

function isScouting(standing: Standing): boolean {
  return standing === 'scout' || standing === 'doubted';
}

function isCovered({ refusedBy, traits }: Candidate, pause: Pause): boolean {
  return refusedBy === pause || pause.covers(traits);
}

function presumedUntil({ since, isRepeatable }: Candidate): number {
  return since + (isRepeatable ? PRESUMED_FOR : PRESUMED_FOR_STREAM);
}
