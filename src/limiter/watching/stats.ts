import type { Remaining } from '../limits.js';
import type { BudgetView } from '../scheduling/budget.js';
import type { Dispatcher } from '../scheduling/dispatcher.js';

/** A limiter's figures at one moment, in this process. */
export interface LimiterStats {
  /** Calls that hold a slot now. */
  running: number;
  /** Calls that wait for a permit, or sleep between two attempts. */
  waiting: number;
  /** Calls that have succeeded so far. */
  completed: number;
  /** Calls that have failed so far, after any retries. */
  failed: number;
  /** Calls that were cancelled, cleared, or turned away by `maxQueue`, `maxWait` or `close`. */
  dropped: number;
  /** The limit now in force. */
  concurrency: number;
  /** For how long the rate rules and `pauseFor` still hold back the next start: 0 if they do not. */
  nextStartIn: number;
}

export function statsOf({ view: { overall, lanes }, clock }: Dispatcher, key?: unknown): LimiterStats {
  const now = clock.now();
  const lane = lanes.find(key);
  const { counts, concurrency } = key === undefined ? overall : (lane ?? lanes.blank(key));
  const waitUnder = (budget: BudgetView): number => {
    const opensAt = budget.opensAt(lane?.calls.first?.item.terms.weight ?? 1, now);
    if (opensAt < Infinity) return Math.max(0, opensAt - now);
    // A running task is in the way, and it will count for at least an interval more.
    return Math.min(...budget.meters.map(meter => meter.rule.interval));
  };
  const ownWait = lane ? Math.max(waitUnder(lane), lane.heldUntil - now) : 0;
  return { ...counts, concurrency, nextStartIn: Math.max(waitUnder(overall), ownWait) };
}

export function remainingOf({ view: { overall, lanes }, clock }: Dispatcher, key: unknown): Remaining {
  const now = clock.now();
  const own = lanes.find(key) ?? lanes.blank(key);
  return {
    slots: Math.max(0, Math.min(overall.freeSlots, own.freeSlots)),
    rate: [overall, own].flatMap(budget =>
      budget.meters.map(meter => {
        const { limit, interval } = meter.rule;
        return { limit, interval, isPerKey: budget === own, ...meter.remaining(now) };
      }),
    ),
  };
}
