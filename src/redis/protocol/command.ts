import type { Rule } from '../../limiter/rate/rule.js';
import { OVERALL } from '../../support/key-text.js';

/** So that one command never holds Redis for long. */
export const MOST_SCOPES = 32;
export const MOST_LOAD = 256;

/** An item of a key is handled twice: there, and overall. */
export const loadOf = (scope: string): number => (scope === OVERALL ? 1 : 2);

export type Phase = 'granted' | 'started' | 'finished' | 'refunded';

/** A scope's place in the command, from 1. */
type Place = number;

/** What a process has to say, sent as JSON. One topic writes each field. The script handles the lists in this order. */
export class Command {
  /** The scopes whose history and pause are to be forgotten. */
  readonly resets: Place[] = [];
  readonly pauses: { scope: Place; duration: number }[] = [];
  /** The lines in which this process no longer waits. */
  readonly leaving: Place[] = [];
  readonly corrections: { number: number; id: string; scope: Place; was: number; weight: number }[] = [];
  /** The number of the last correction that needs no more sending. */
  confirmed = 0;
  /** Reporting a live lease renews it. A reusable slot may go to one of this command's requests, out of turn. */
  readonly updates: [id: string, scope: Place, phase: Phase, isReusable: boolean][] = [];
  /** How many permits this process holds besides. */
  held = 0;
  readonly endedRuns: { id: string; scope: Place; cost: number }[] = [];
  /** The runs in which the requests are made. One with a `duration` has yet to begin. */
  readonly runs: { id: string; scope: Place; rule: Rule; duration?: number }[] = [];
  readonly requests: [id: string, scope: Place, weight: number, isSpare: boolean][] = [];
  readonly queries: { scope: Place; rules: readonly Rule[] }[] = [];
  /** Asks whether this process may publish. */
  testsChannels = false;
  readonly scopes = [OVERALL];
  #isFull = false;
  #load = 0;

  /** Whether something had to be left for another command. */
  get isFull(): boolean {
    return this.#isFull;
  }

  /** Of a scope for which room has been reserved. The overall scope always has a place. */
  placeOf(scope: string): Place {
    return this.scopes.indexOf(scope) + 1;
  }

  /** Takes up the room for one more item of this scope. Returns false if there is none. */
  reserve(scope: string): boolean {
    const isNew = !this.scopes.includes(scope);
    if ((isNew && this.scopes.length > MOST_SCOPES) || this.#load + loadOf(scope) > MOST_LOAD) {
      this.#isFull = true;
      return false;
    }
    if (isNew) this.scopes.push(scope);
    this.#load += loadOf(scope);
    return true;
  }

  /** Reserves room for the first of the items, as many as fit, and returns those. */
  reserveFor<T>(items: Iterable<T>, scopeOf: (item: T) => string): T[] {
    const fitting = [];
    for (const item of items) {
      if (!this.reserve(scopeOf(item))) break;
      fitting.push(item);
    }
    return fitting;
  }
}

/** What is left in one scope: the slots, and the query's rules by their places, from 1. */
export interface ScopeRemaining {
  readonly slots?: number;
  readonly [place: number]: { left: number; moreIn: number };
}

export interface Reply {
  /** One `Verdict` for each request. */
  readonly verdicts: string;
  /** The reported leases that Redis does not know. */
  readonly lost: Partial<Record<string, true>>;
  /** How long to sleep, for each scope that turned a request away. This process is now in their lines. */
  readonly waits: Partial<Record<string, number>>;
  /** Those of the command's runs that are on. */
  readonly runs: Partial<Record<string, true>>;
  /** A scope is missing while Redis is still adding up its history. */
  readonly remaining: Partial<Record<string, ScopeRemaining>>;
  /** Whether another process has different limits. */
  readonly mismatch: boolean;
  readonly resetAt?: number;
  /** Why this process may not publish. */
  readonly muteError?: string;
  /** Whether some process may not, so that a release may wake nobody. */
  readonly isMuted: boolean;
}

/** Hears how a command fared. With no reply, it may or may not have taken effect. */
export type Settle = (reply: Reply | undefined) => void;

/** One of the things that a process talks to Redis about. */
export interface Topic {
  readonly hasNews: boolean;
  /** Writes as much of its news as fits. */
  write(command: Command): Settle;
}
