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

/** What one row has put on the meters. */
interface Trace {
  readonly id: number;
  readonly scope: string;
  readonly entries: Map<SharedRule, Entry>;
  /** As last corrected, so that a correction which was sent twice counts once. */
  weight: number;
  keptUntil: number;
}

export function rulesOf({ overall, perKey }: SharedLimits): SharedRule[] {
  const share = (rule: Rule, isPerKey: boolean): SharedRule => {
    // It is stored, as a key of `owed`.
    const id = [Number(isPerKey), rule.limit, rule.interval, rule.burst, rule.weighted, rule.countFrom].join();
    return { ...rule, id, isPerKey };
  };
  return [...overall.rate.map(rule => share(rule, false)), ...perKey.rate.map(rule => share(rule, true))];
}

const meterName = (rule: SharedRule, scope: string): string => rule.id + (rule.isPerKey ? scope : '');

/** This tab's copy of the rate history. It reads each row once, so a long history does not slow a call. */
export class History {
  #cursor = 0;
  /** The time of the newest row. The meters go no further, since the next row may be older than now. */
  #asOf = 0;
  /** They are given costs, not weights, so that the tickets in use can be added to a question. */
  readonly #meters = new Map<string, Meter>();
  /** Oldest first. The first row for a ticket's start or finish is filed under that name, any other under its id. */
  readonly #traces = new Map<string | number, Trace>();

  constructor(readonly rules: readonly SharedRule[]) {}

  /** The id of the newest row. */
  get cursor(): number {
    return this.#cursor;
  }

  /** How long after `time` there is room for `cost`. */
  waitFor(rule: SharedRule, scope: string, cost: number, time: number): number {
    const wait = this.#meterOf(rule, scope).waitFor(cost, this.#asOf);
    return wait > 0 ? this.#asOf + wait - time : 0;
  }

  remaining(rule: SharedRule, scope: string, time: number): { left: number; moreIn: number } {
    return this.#meterOf(rule, scope).remaining(Math.max(time, this.#asOf));
  }

  /** Returns the `owed` that the row should have, which is its own if there is nothing to add. */
  add(row: HistoryRow): HistoryRow['owed'] {
    const { type, scope, weight, was } = row;
    const trace: Trace = { id: row.id as number, scope, entries: new Map(), weight, keptUntil: 0 };
    // A correction has one, and so has a second report of the same ticket.
    const earlier = this.#traces.get(type + row.permit);
    let { owed } = row;
    this.#cursor = trace.id;
    this.#asOf = Math.max(this.#asOf, timeOf(row.at));

    for (const rule of this.rules) {
      if (rule.countFrom !== type || (rule.isPerKey && scope === OVERALL)) continue;
      const meter = this.#meterOf(rule, scope);
      if (rule.burst) {
        const known = Math.max(0, meter.lapsesAt() - this.#asOf);
        const stored = row.owed?.[rule.id] ?? 0;
        if (stored > known) this.#spend(trace, rule, ((stored - known) * rule.limit) / rule.interval);
        else if (known && !stored) owed = { ...owed, [rule.id]: known };
      }
      const cost = costOf(rule, weight);
      const entry = earlier?.entries.get(rule);
      if (was === undefined) {
        if (!earlier) this.#spend(trace, rule, cost);
      } else if (rule.burst) this.#spend(trace, rule, cost - costOf(rule, earlier?.weight ?? was));
      else if (entry) meter.reweigh(entry, cost, this.#asOf);
    }
    if (earlier && was !== undefined) earlier.weight = weight;
    this.#traces.set(earlier ? trace.id : type + row.permit, trace);
    return owed;
  }

  /** Forgets the oldest rows if they have lapsed by `time`, and returns the id of the last of them, or 0. */
  prune(time: number): number {
    let last = 0;
    for (const [name, { id, scope, keptUntil }] of this.#traces) {
      if (keptUntil > time) break;
      last = id;
      this.#traces.delete(name);
      for (const rule of this.rules) {
        if (this.#meterOf(rule, scope).lapsesAt() <= time) this.#meters.delete(meterName(rule, scope));
      }
    }
    return last;
  }

  /** A new one is kept only once something is spent on it. */
  #meterOf(rule: SharedRule, scope: string): Meter {
    return this.#meters.get(meterName(rule, scope)) ?? meterFor({ ...rule, weighted: true });
  }

  #spend(trace: Trace, rule: SharedRule, cost: number): void {
    const meter = this.#meterOf(rule, trace.scope);
    meter.advance(this.#asOf);
    const entry = meter.hold(cost);
    meter.stamp(entry, this.#asOf);
    this.#meters.set(meterName(rule, trace.scope), meter);
    trace.entries.set(rule, entry);
    trace.keptUntil = Math.max(trace.keptUntil, meter.lapsesAt());
  }
}
