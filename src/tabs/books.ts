import type { LimiterEvent } from '../limiter/events.js';
import type { Remaining } from '../limiter/limits.js';
import { costOf, isTooHeavy } from '../limiter/rate/rule.js';
import type { SharedLimits } from '../limiter/store/store.js';
import { OVERALL } from '../support/key-text.js';
import type { Change } from './database.js';
import {
  isReadable,
  NAME,
  STARTED,
  WANTED,
  type EpochRow,
  type HistoryRow,
  type PauseRow,
  type StoredPermit,
  type Row,
  type TabRow,
} from './format.js';
import { History, rulesOf, type SharedRule } from './history.js';
import { bringBack, JITTER, now, timeOf } from './wall-clock.js';

/** An idle tab holds no lock, so nobody can tell whether it is still there. Its limits bind for this long. */
export const LINGER = 15_000;

/** Two tabs with the same limits have the same text. */
const textOf = (limits: SharedLimits): string =>
  [limits.overall.concurrency ?? Infinity, limits.perKey.concurrency ?? Infinity, idsOf(rulesOf(limits))].join();

const idsOf = (rules: readonly SharedRule[]): string =>
  rules
    .map(rule => rule.id)
    .sort()
    .join();

const endOf = (pause: PauseRow): number => timeOf(pause.at) + pause.duration;

const distinctRules = (sets: readonly SharedLimits[]): SharedRule[] => [
  ...new Map(sets.flatMap(rulesOf).map(rule => [rule.id, rule])).values(),
];

/** What this tab last read of the database, and what the limits then allow. */
export class Books {
  /** Under the rules of every tab, idle ones too, since they may come back. */
  history = new History([]);
  tabs: TabRow[] = [];
  /** When the first tab with other limits stops binding this one. `undefined` if none does. */
  mismatchEndsAt: number | undefined;
  #epoch: string | undefined;
  #inForce: SharedLimits[] = [];
  #rules: SharedRule[] = [];
  #pauses: PauseRow[] = [];
  readonly #changes: Change[];
  readonly #report: (event: LimiterEvent) => void;
  readonly #onReset: () => void;

  /** It adds to `changes` whatever should be removed or written again. */
  constructor(changes: Change[], report: (event: LimiterEvent) => void, onReset: () => void) {
    this.#changes = changes;
    this.#report = report;
    this.#onReset = onReset;
  }

  /** Returns false if the history must be read again from its beginning. */
  read(found: readonly Row[], ownId: string, limits: SharedLimits): boolean {
    const rows = this.#keep(found, isReadable);
    const ofType = <R extends Row>(...types: R['type'][]): R[] => rows.filter(row => types.includes(row.type)) as R[];
    const [{ epoch, isReset } = {} as Partial<EpochRow>] = ofType<EpochRow>('epoch');
    const hadMismatch = this.mismatchEndsAt;
    this.#readTabs(
      ofType<TabRow>('tab').filter(row => row.id !== ownId),
      limits,
    );
    this.#pauses = this.#keep(ofType<PauseRow>('pause'), row => endOf(row) > now());
    for (const row of this.#pauses) if (bringBack(row)) this.#changes.push(row);

    const { cursor, rules: oldRules } = this.history;
    const rules = distinctRules([limits, ...this.tabs.map(tab => tab.limits)]);
    const oldEpoch = this.#epoch;
    const isAnew = epoch !== oldEpoch || idsOf(rules) !== idsOf(oldRules);
    const isWhole = !isAnew || !cursor;
    this.#epoch = epoch;
    if (isAnew) this.history = new History(rules);
    if (isWhole) this.#readHistory(ofType<HistoryRow>('start', 'finish'), epoch);

    if (isReset && oldEpoch && epoch !== oldEpoch) this.#onReset();
    if (this.mismatchEndsAt && !hadMismatch) this.#report({ type: 'mismatch' });
    if (rows.length < found.length) {
      this.#report({ type: 'degraded', error: new Error(`${NAME}: removed stored data that it cannot read`) });
    }
    return isWhole;
  }

  /** Adds a permit's start or finish to the history, if any rule counts from then. */
  record(type: HistoryRow['type'], { id, scope, weight }: StoredPermit, at = Date.now(), was?: number): void {
    if (this.history.rules.some(rule => rule.countFrom === type)) {
      this.#changes.push({ type, at, permit: id, scope, weight, was });
    }
  }

  /** Closes the row of a tab that is gone. Whatever it may have begun counts as begun. */
  settle({ permits = [], ...idle }: TabRow, at: number): void {
    for (const permit of permits) {
      if (permit.phase === WANTED) continue;
      if (permit.phase < STARTED) this.record('start', permit, at);
      this.record('finish', permit, at);
    }
    this.#changes.push(idle);
  }

  /** Whether no wait would make room for it. */
  isTooHeavy({ scope, weight }: StoredPermit): boolean {
    return this.#rules.some(rule => !(rule.isPerKey && scope === OVERALL) && isTooHeavy(rule, weight));
  }

  /** How long until one budget would take `weight` beside these permits. */
  waitFor(scope: string, weight: number, permits: readonly StoredPermit[]): number {
    const { history } = this;
    const time = now();
    const [slots, rules] = this.#useOf(scope, permits);
    return Math.max(
      slots > 0 ? 0 : Infinity,
      ...this.#pauses.map(pause => (pause.scope === scope ? endOf(pause) - time : 0)),
      ...rules.map(([rule, held]) => {
        const wait = history.meterOf(rule, scope).waitFor(costOf(rule, weight) + held, history.asOf);
        return wait && history.asOf + wait - time;
      }),
    );
  }

  /** Under the rules of `limits`, which are this limiter's own. */
  remaining(keyScope: string, permits: readonly StoredPermit[], limits: SharedLimits): Remaining {
    const uses = [...new Set([OVERALL, keyScope])].map(scope => this.#useOf(scope, permits, rulesOf(limits)));
    return {
      slots: Math.max(0, Math.min(...uses.map(([slots]) => slots))),
      rate: uses
        .flatMap(([, rules]) => rules)
        .map(([rule, held]) => {
          const { limit, interval, isPerKey } = rule;
          const { left, moreIn } = this.history.remaining(rule, keyScope, now());
          return { limit, interval, isPerKey, left: Math.max(0, left - held), moreIn: moreIn || (held && interval) };
        }),
    };
  }

  /** Returns the rows that pass, and has the others removed. */
  #keep<R extends Row>(rows: readonly R[], passes: (row: R) => boolean): R[] {
    return rows.filter(row => passes(row) || !this.#changes.push({ remove: row.id as IDBValidKey }));
  }

  #readTabs(rows: TabRow[], limits: SharedLimits): void {
    const idleFor = (row: TabRow): number => (row.permits ? 0 : Math.abs(Date.now() - row.at));
    const differs = (row: TabRow): boolean => textOf(row.limits) !== textOf(limits);
    this.tabs = this.#keep(
      rows,
      row => idleFor(row) < LINGER || (differs(row) && rulesOf(row.limits).some(rule => idleFor(row) < rule.interval)),
    );
    const binding = this.tabs.filter(row => idleFor(row) < LINGER && differs(row));
    const ends = binding.map(row => (row.permits ? Infinity : now() + LINGER - idleFor(row)));
    this.mismatchEndsAt = ends.length ? Math.min(...ends) : undefined;
    this.#inForce = [limits, ...binding.map(row => row.limits)];
    this.#rules = distinctRules(this.#inForce);
  }

  #readHistory(rows: HistoryRow[], epoch: string | undefined): void {
    for (const row of this.#keep(rows, each => (each.epoch ?? epoch) === epoch)) {
      const wasAhead = bringBack(row);
      if (this.history.add(row) || wasAhead) this.#changes.push({ ...row, epoch });
    }
    const lapsed = this.history.prune(now() - JITTER);
    if (lapsed) this.#changes.push({ remove: IDBKeyRange.upperBound(lapsed) });
  }

  /** One budget's free slots, and under each of its rules the cost of the permits that are not yet history. */
  #useOf(
    scope: string,
    permits: readonly StoredPermit[],
    rules = this.#rules,
  ): [slots: number, rules: [SharedRule, held: number][]] {
    const isPerKey = scope !== OVERALL;
    const own = isPerKey ? permits.filter(permit => permit.scope === scope) : permits;
    const heldUnder = (rule: SharedRule): number =>
      own.reduce(
        (sum, { phase, weight }) => (phase < STARTED || rule.countFrom === 'finish' ? sum + costOf(rule, weight) : sum),
        0,
      );
    return [
      Math.min(...this.#inForce.map(limits => (isPerKey ? limits.perKey : limits.overall).concurrency ?? Infinity)) -
        own.length,
      rules.filter(rule => rule.isPerKey === isPerKey).map(rule => [rule, heldUnder(rule)]),
    ];
  }
}
