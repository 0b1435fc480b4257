import { aSize, anything, checkOptions } from '../support/checks.js';
import { checkRules, type RateRule, type Rule } from './rate/rule.js';

/** A concurrency limit and rate rules. */
export interface LimitOptions {
  /** How many tasks run at once. A positive integer; default Infinity. */
  concurrency?: number;
  /** How often tasks start. All limits are taken together or not at all. */
  rate?: RateRule | readonly RateRule[];
}

/** `LimitOptions` that have passed their checks. */
export interface Limits {
  readonly concurrency?: number;
  readonly rate: readonly Rule[];
}

/** What a limiter could start now. */
export interface Remaining {
  /** Free slots. Infinity if there is no concurrency limit. */
  slots: number;
  /** One for each rate rule: the overall ones, then the key's. */
  rate: RemainingRate[];
}

/** What is left under one rate rule. */
export interface RemainingRate {
  /** The rule's `limit`. */
  limit: number;
  /** The rule's `interval`, in ms. */
  interval: number;
  /** Whether the rule comes from `perKey`. */
  isPerKey: boolean;
  /** How much weight the rule would take now. */
  left: number;
  /** In how many ms `left` grows: 0 if nothing is spent. */
  moreIn: number;
}

export const limitsSchema = { concurrency: aSize, rate: anything };

/** `name` is the option that holds them. */
export function checkLimits(where: string, limits: LimitOptions, name: string): Limits {
  checkOptions(where, limits, limitsSchema, name);
  return { concurrency: limits.concurrency, rate: checkRules(where, `${name}.rate`, limits.rate) };
}
