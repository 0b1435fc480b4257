import type { Entry, Meter } from '../limiter/rate/meter.js';
import { meterFor } from '../limiter/rate/meters-for.js';
import { costOf, type Rule } from '../limiter/rate/rule.js';
import type { SharedLimits } from '../limiter/store/store.js';
import { OVERALL } from '../support/key-text.js';
import type { HistoryRow } from './format.js';
import { timeOf } from './wall-clock.js';

export interface SharedRule extends Rule {
  /** The same in every tab that has the rule. */
  readonly id: string;
  readonly isPerKey: boolean;
}

export function rulesOf({ overall, perKey }: SharedLimits): SharedRule[] {
  return [overall, perKey].flatMap(({ rate }, index) =>
    rate.map(rule => {
      const id = [index, rule.limit, rule.interval, rule.burst, rule.weighted, rule.countFrom].join();
      return { ...rule, id, isPerKey: index > 0 };
    }),
  );
}

const meterName = (rule: SharedRule, scope: string): string => rule.id + (rule.isPerKey ? scope : '');

/** This tab's copy of the rate history. It reads each entry once, so a long history does not slow a call. */
export class History {
  /** The id of the newest entry. */
  cursor = 0;
  /** Its time. Ask the meters as of then, since the next entry may be older than now. */
  asOf = 0;
  /** They are given costs, not weights, so that the permits in use can be added to a question. */
  readonly #meters = new Map<string, Meter>();
  readonly #log = new Map<unknown, { id: number; scope: string; keptUntil: number; entries: Entry[] }>();

  constructor(readonly rules: readonly SharedRule[]) {}

  meterOf(rule: SharedRule, scope: string): Meter {
    return this.#meters.get(meterName(rule, scope)) ?? meterFor({ ...rule, weighted: true });
  }

  remaining(rule: SharedRule, scope: string, time: number): { left: number; moreIn: number } {
    return this.meterOf(rule, scope).remaining(Math.max(time, this.asOf));
  }

  /** Returns whether the row's `owed` has gained a figure. */
  add(row: HistoryRow): boolean {
    const { type, permit, scope, weight, was, owed } = row;
    const at = (this.asOf = Math.max(this.asOf, timeOf(row.at)));
    const id = (this.cursor = row.id as number);
    // A correction has one, and so has a second report of the same permit.
    const earlier = this.#log.get(type + permit);
    const entries: Entry[] = [];
    let keptUntil = 0;

    this.rules.forEach((rule, index) => {
      if (rule.countFrom !== type || (rule.isPerKey && scope === OVERALL)) return;
      const meter = this.meterOf(rule, scope);
      const cost = costOf(rule, weight);
      const spend = (amount: number): void => {
        meter.advance(at);
        meter.stamp((entries[index] = meter.hold(amount)), at);
        this.#meters.set(meterName(rule, scope), meter);
        keptUntil = Math.max(keptUntil, meter.lapsesAt());
      };

      if (rule.burst) {
        const known = Math.max(0, meter.lapsesAt() - at);
        const stored = owed?.[rule.id] ?? 0;
        if (stored > known) spend(((stored - known) * rule.limit) / rule.interval);
        else if (known && !stored) row.owed = { ...row.owed, [rule.id]: known };
      }
      const entry = earlier?.entries[index];
      if (was === undefined) {
        if (!earlier) spend(cost);
      } else if (rule.burst) spend(cost - costOf(rule, was));
      else if (entry) meter.reweigh(entry, cost, at);
    });
    this.#log.set(earlier ? id : type + permit, { id, scope, keptUntil, entries });
    return row.owed !== owed;
  }

  /** Forgets the oldest entries if they have lapsed by `time`, and returns the id of the last of them, or 0. */
  prune(time: number): number {
    let last = 0;
    for (const [name, { id, scope, keptUntil }] of this.#log) {
      if (keptUntil > time) break;
      last = id;
      this.#log.delete(name);
      for (const rule of this.rules) {
        if (this.meterOf(rule, scope).lapsesAt() <= time) this.#meters.delete(meterName(rule, scope));
      }
    }
    return last;
  }
}
