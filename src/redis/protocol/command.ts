import type { Rule } from '../../limiter/rate/rule.js';
import { OVERALL } from '../../support/key-text.js';

/** So that one command never holds Redis for long. */
export const MOST_SCOPES = 32;
export const MOST_LOAD = 256;

/** An item of a key is handled twice: there, and overall. */
export const loadOf = (scope: string): number => (scope === OVERALL ? 1 : 2);

export type Phase = 'granted' | 'started' | 'finished' | 'refunded';

/** A scope, by its place in the command. */
type Scope = number;

/** What a process has to say. The script handles the lists in this order. */
export class Command {
  /** The scopes whose history and pause are to be forgotten. */
  readonly resets: Scope[] = [];
  readonly pauses: { scope: Scope; duration: number }[] = [];
  /** The lines in which this process no longer waits. */
  readonly leaving: Scope[] = [];
  readonly corrections: { number: number; id: string; scope: Scope; was: number; weight: number }[] = [];
  /** The number of the last correction that needs no more sending. */
  confirmed = 0;
  /** Reporting a live lease renews it. A reusable slot may go to one of this command's requests, out of turn. */
  readonly updates: [id: string, scope: Scope, phase: Phase, isReusable: boolean][] = [];
  /** How many permits this process holds besides. */
  held = 0;
  readonly endedRuns: { id: string; scope: Scope; cost: number }[] = [];
  /** The runs in which the requests are made. One with a `duration` has yet to begin. */
  readonly runs: { id: string; scope: Scope; rule: Rule; duration?: number }[] = [];
  readonly requests: [id: string, scope: Scope, weight: number, isSpare: boolean][] = [];
  readonly queries: { scope: Scope; rules: readonly Rule[] }[] = [];
  /** Asks whether this process may publish. */
  testsChannels = false;
  readonly scopes = [OVERALL];
  /** Whether something had to be left for another command. */
  isFull = false;
  #load = 0;

  /** Makes room for one more item of this scope, if there is any. */
  admits(scope: string): boolean {
    const hasPlace = this.scopes.length <= MOST_SCOPES || this.scopes.includes(scope);
    const fits = hasPlace && this.#load + loadOf(scope) <= MOST_LOAD;
    if (fits) this.#load += loadOf(scope);
    else this.isFull = true;
    return fits;
  }

  place(scope: string): Scope {
    return this.scopes.indexOf(scope) + 1 || this.scopes.push(scope);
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
