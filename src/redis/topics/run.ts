import { costOf, type Rule } from '../../limiter/rate/rule.js';
import type { PermitRequest } from '../../limiter/store/store.js';
import type { Permit } from './ledger.js';

/** The time in which a bucket gains this many tokens. */
export function timeToRefill(rule: Rule, tokens: number): number {
  return (tokens * rule.interval) / rule.limit;
}

/** A spell in which one bucket is this process's alone, and the limiter's own copy of the rule spaces the starts. */
export class Run {
  state: 'asked' | 'on' | 'over' = 'asked';
  /** Of all its starts. */
  cost = 0;
  /** Permits fetched for calls that have yet to ask. */
  readonly spares: Permit[] = [];
  /** How many more are on their way. */
  ordered = 0;
  /** Whether a call sleeps until they come. */
  isAwaited = false;
  /** What the next calls are likely to ask for. With one key after another there is no telling. */
  likely: { key: unknown; scope: string; weight: number } | undefined;
  #lastScope: string | undefined;
  #weight = 0;
  #fullAt = 0;

  constructor(
    readonly id: string,
    /** Of the budget that has the bucket. */
    readonly key: unknown,
    readonly scope: string,
    readonly rule: Rule,
    readonly endsAt: number,
  ) {}

  /** When the bucket allows the next start. */
  get nextAt(): number {
    return this.#fullAt - this.#lead;
  }

  noteRequest({ key, weight }: PermitRequest, scope: string): void {
    this.#weight = Math.max(this.#weight, weight);
    this.likely = (this.#lastScope ?? scope) === scope ? { key, scope, weight: this.#weight } : undefined;
    this.#lastScope = scope;
  }

  noteStart(weight: number, now: number): void {
    this.cost += costOf(this.rule, weight);
    this.#fullAt = Math.max(now, this.#fullAt) + timeToRefill(this.rule, costOf(this.rule, weight));
  }

  /** How many starts the bucket allows between now and then. */
  startsBy(time: number, now: number): number {
    const span = Math.min(time, this.endsAt) - Math.max(now - this.#lead, this.nextAt);
    return Math.floor(span / timeToRefill(this.rule, costOf(this.rule, this.#weight))) + 1;
  }

  /** How long before the bucket is full it has enough for a start. */
  get #lead(): number {
    return timeToRefill(this.rule, (this.rule.burst as number) - costOf(this.rule, this.#weight));
  }
}
