import type { Limits } from '../limits.js';
import type { Meter } from '../rate/meter.js';
import { meterFor } from '../rate/meters-for.js';
import { isTooHeavy, type Rule } from '../rate/rule.js';

/** One set of limits, overall or for a key, with what is spent under them. Its sums take the time, and read no clock. */
export class Budget {
  /** Each call under this budget is in exactly one. `waiting` covers every state but running and ended. */
  readonly counts = { running: 0, waiting: 0, completed: 0, failed: 0, dropped: 0 };
  concurrency: number;
  /** A further cap on the concurrency, from `restrict`. */
  restriction = Infinity;
  /** By permits. */
  slotsTaken = 0;
  meters: readonly Meter[];
  /** Set by `pauseFor`. */
  pausedUntil = 0;
  /** Set by a store, when its other users have spent the budget. */
  deferredUntil = 0;

  constructor({ concurrency = Infinity, rate }: Limits) {
    this.concurrency = concurrency;
    this.meters = rate.map(meterFor);
  }

  get isIdle(): boolean {
    return this.counts.running + this.counts.waiting === 0;
  }

  get freeSlots(): number {
    return Math.min(this.concurrency, this.restriction) - this.slotsTaken;
  }

  /** The rule, if any, under which this weight can never fit. */
  tooSmallFor(weight: number): Rule | undefined {
    for (const { rule } of this.meters) if (isTooHeavy(rule, weight)) return rule;
    return undefined;
  }

  /** When time will allow this weight: 0 if it does now, `Infinity` if that depends on a running task. */
  opensAt(weight: number, now: number): number {
    let at = Math.max(this.pausedUntil, this.deferredUntil);
    for (const meter of this.meters) at = Math.max(at, now + meter.waitFor(weight, now));
    return at > now ? at : 0;
  }

  /** This weight is next, and will be waited for. */
  expect(weight: number, now: number): void {
    for (const meter of this.meters) meter.expect(weight, now);
  }

  /** When nothing will be left to remember. */
  lapsesAt(): number {
    return Math.max(this.pausedUntil, ...this.meters.map(meter => meter.lapsesAt()));
  }
}
