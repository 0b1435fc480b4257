import type { Meter } from './meter.js';
import type { Rule } from './rule.js';
import { SlidingWindow } from './sliding-window.js';
import { TokenBucket } from './token-bucket.js';

export function meterFor(rule: Rule): Meter {
  return rule.burst ? new TokenBucket(rule) : new SlidingWindow(rule);
}

function countsAlike(a: Rule, b: Rule): boolean {
  return !a.burst === !b.burst && a.weighted === b.weighted && a.countFrom === b.countFrom;
}

/**
 * Meters for new rules that keep the history of the old ones. A meter that counts alike is carried over, with the
 * entries of running tasks; any other rule starts from the longest history there is.
 */
export function metersFor(rules: readonly Rule[], old: readonly Meter[], now: number): Meter[] {
  const longestFirst = [...old].sort((a, b) => b.rule.interval - a.rule.interval);
  const spare = new Set(longestFirst);
  const take = (fits: (rule: Rule) => boolean): Meter | undefined => {
    const meter = [...spare].find(({ rule }) => fits(rule));
    if (meter) spare.delete(meter);
    return meter;
  };

  const unchanged = rules.map(rule => take(other => countsAlike(rule, other) && rule.interval === other.interval));
  return rules.map((rule, index) => {
    const kept = unchanged[index] ?? take(other => countsAlike(rule, other));
    kept?.changeRule(rule, now);
    if (kept) return kept;
    const meter = meterFor(rule);
    const donor = longestFirst.find(other => other.rule.weighted === rule.weighted) ?? longestFirst[0];
    if (donor) meter.inherit(donor, now);
    return meter;
  });
}
