import { aBoolean, anything, aSpan, check, checkOptions, oneOf } from '../../support/checks.js';
import { TOLERANCE } from '../../support/tolerance.js';

/** A limit on how often tasks start, such as 20 a minute. */
export interface RateRule {
  /** With `interval`, a sliding window: no half-open span of `interval` holds more than `limit` weight. */
  limit: number;
  /** The span that `limit` applies to, in ms. Above 0; required. */
  interval: number;
  /** A token bucket instead: it starts full, holds `burst`, and refills at `limit` per `interval`. 1 spaces evenly. */
  burst?: number;
  /** False counts each task as 1, whatever its weight. Default true. */
  weighted?: boolean;
  /**
   * For windows. `'finish'` counts a task from its start until `interval` after its end, so that the server sees
   * no excess whatever the network does. Default `'start'`.
   */
  countFrom?: 'start' | 'finish';
}

/** A rule with its defaults filled in. */
export type Rule = Readonly<RateRule & Required<Pick<RateRule, 'weighted' | 'countFrom'>>>;

export function checkRule(where: string, rule: RateRule, name?: string): Rule {
  const prefix = name ? `${name}.` : '';
  checkOptions(
    where,
    rule,
    { limit: anything, interval: anything, burst: aSpan, weighted: aBoolean, countFrom: oneOf('start', 'finish') },
    name,
  );
  const { burst, weighted = true, countFrom = 'start' } = rule;
  const limit = check(where, `${prefix}limit`, rule.limit, aSpan);
  const interval = check(where, `${prefix}interval`, rule.interval, aSpan);
  if (burst && countFrom === 'finish') {
    throw new RangeError(`${where}: ${prefix}countFrom must be "start" in a rule with burst, got "finish"`);
  }
  return { limit, interval, burst, weighted, countFrom };
}

export function checkRules(where: string, name: string, rate: RateRule | readonly RateRule[] = []): Rule[] {
  if (!Array.isArray(rate)) return [checkRule(where, rate as RateRule, name)];
  return rate.map((rule: RateRule, index) => checkRule(where, rule, `${name}[${index}]`));
}

export function costOf(rule: Rule, weight: number): number {
  return rule.weighted ? weight : 1;
}

/** The largest cost that can ever fit. */
export function capacityOf(rule: Rule): number {
  return rule.burst ?? rule.limit;
}

export function isTooHeavy(rule: Rule, weight: number): boolean {
  return costOf(rule, weight) > capacityOf(rule) + TOLERANCE;
}
