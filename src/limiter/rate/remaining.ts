import { TOLERANCE } from '../../support/tolerance.js';
import type { Meter } from './meter.js';
import { capacityOf } from './rule.js';

/** What is left under a meter, and in how long that grows. A bucket refills all the time, so it counts whole tokens. */
export function remainingUnder(meter: Meter, now: number): { left: number; moreIn: number } {
  const { heldCost, rule } = meter;
  const capacity = capacityOf(rule);
  const room = Math.max(0, capacity - meter.spent(now) - heldCost);
  if (room >= capacity) return { left: capacity, moreIn: 0 };
  const left = rule.burst ? Math.floor(room + TOLERANCE) : room;
  const wait = meter.waitToFit(Math.min(capacity, left + (rule.burst ? 1 : 1000 * TOLERANCE)) + heldCost, now);
  // A running task is in the way, and it will count for at least an interval more.
  return { left, moreIn: wait < Infinity ? wait : rule.interval };
}
