import type { LimiterEvent } from '../limiter/events.js';
import type { Remaining } from '../limiter/limits.js';
import { costOf, isTooHeavy } from '../limiter/rate/rule.js';
import type { SharedLimits } from '../limiter/store/store.js';
import { OVERALL } from '../support/key-text.js';
import type { Change } from './database.js';
import {
  decode,
  NAME,
  type HistoryRow,
  type PauseRow,
  type Row,
  type StoredRow,
  type TabRow,
  type Ticket,
} from './format.js';
import { History, rulesOf, type SharedRule } from './history.js';
import { JITTER, now, timeOf, withPastDate } from './wall-clock.js';

/** An idle tab holds no lock, so nobody can tell whether it is still there. Its limits bind for this long. */
export const LINGER = 15_000;

interface Owner {
  /** Takes whatever should be written or removed. */
  stage(change: Change): void;
  report(event: LimiterEvent): void;
  onReset(): void;
}

/** Two tabs with the same limits have the same text. */
const textOf = (limits: SharedLimits): string =>
  [limits.overall.concurrency ?? Infinity, limits.perKey.concurrency ?? Infinity, idsOf(rulesOf(limits))].join();

const idsOf = (rules: readonly SharedRule[]): string =>
  rules
    .map(rule => rule.id)
    .sort()
    .join();

const distinctRules = (sets: readonly SharedLimits[]): SharedRule[] => [
  ...new Map(sets.flatMap(rulesOf).map(rule => [rule.id, rule])).values(),
];

const rulesFor = (scope: string, rules: readonly SharedRule[]): SharedRule[] =>
  rules.filter(rule => rule.isPerKey === (scope !== OVERALL));

const ticketsUnder = (scope: string, tickets: readonly Ticket[]): readonly Ticket[] =>
  scope === OVERALL ? tickets : tickets.filter(ticket => ticket.scope === scope);

/** The cost of the tickets that are not yet in the history of this rule. */
const heldUnder = (rule: SharedRule, tickets: readonly Ticket[]): number =>
  tickets
    .filter(ticket => ticket.phase !== 'started' || rule.countFrom === 'finish')
    .reduce((sum, ticket) => sum + costOf(rule, ticket.weight), 0);

const isHistory = (row: Row): row is HistoryRow => row.type === 'start' || row.type === 'finish';

const endOf = (pause: PauseRow): number => timeOf(pause.at) + pause.duration;

/** What this tab last read of the database, and what the limits then allow. */
export class Books {
  /** Under the rules of every tab, idle ones too, since they may come back. */
  #history = new History([]);
  #otherTabs: TabRow[] = [];
  #pauses: PauseRow[] = [];
  #epoch: string | undefined;
  #limitsInForce: SharedLimits[] = [];
  #rulesInForce: SharedRule[] = [];
  #mismatchEndsAt: number | undefined;
  readonly #owner: Owner;

  constructor(owner: Owner) {
    this.#owner = owner;
  }

  /** The next read needs only the history after this entry. */
  get cursor(): number {
    return this.#history.cursor;
  }

  get busyTabs(): TabRow[] {
    return this.#otherTabs.filter(row => row.tickets);
  }

  /** When the first tab with other limits stops binding this one. `undefined` if none does. */
  get mismatchEndsAt(): number | undefined {
    return this.#mismatchEndsAt;
  }

  /** Whether no wait would make room for it. */
  isTooHeavy({ scope, weight }: Ticket): boolean {
    return this.#rulesInForce.some(rule => !(rule.isPerKey && scope === OVERALL) && isTooHeavy(rule, weight));
  }

  hasSlot(scope: string, tickets: readonly Ticket[]): boolean {
    return ticketsUnder(scope, tickets).length < this.#concurrencyOf(scope);
  }

  /** How long until one budget would take `weight` beside these tickets. */
  waitFor(scope: string, weight: number, tickets: readonly Ticket[]): number {
    const time = now();
    const held = ticketsUnder(scope, tickets);
    if (!this.hasSlot(scope, held)) return Infinity;
    const pauses = this.#pauses.filter(pause => pause.scope === scope).map(pause => endOf(pause) - time);
    const rates = rulesFor(scope, this.#rulesInForce).map(rule =>
      this.#history.waitFor(rule, scope, costOf(rule, weight) + heldUnder(rule, held), time),
    );
    return Math.max(0, ...pauses, ...rates);
  }

  /** Under the rules of `limits`, which are this limiter's own. */
  remaining(keyScope: string, tickets: readonly Ticket[], limits: SharedLimits): Remaining {
    const scopes = [...new Set([OVERALL, keyScope])];
    const slots = scopes.map(scope => this.#concurrencyOf(scope) - ticketsUnder(scope, tickets).length);
    const rate = scopes.flatMap(scope =>
      rulesFor(scope, rulesOf(limits)).map(rule => {
        const { limit, interval, isPerKey } = rule;
        const held = heldUnder(rule, ticketsUnder(scope, tickets));
        const { left, moreIn } = this.#history.remaining(rule, scope, now());
        return { limit, interval, isPerKey, left: Math.max(0, left - held), moreIn: moreIn || (held ? interval : 0) };
      }),
    );
    return { slots: Math.max(0, Math.min(...slots)), rate };
  }

  /** Stages the removal of what has lapsed or is damaged. Returns false if the history must be read again, whole. */
  read(stored: readonly StoredRow[], ownId: string, limits: SharedLimits): boolean {
    const rows: Row[] = [];
    for (const each of stored) {
      const row = decode(each);
      if (row) rows.push(row);
      else this.#remove(each);
    }
    const hadMismatch = this.#mismatchEndsAt !== undefined;
    const otherTabs = rows.filter(row => row.type === 'tab').filter(row => row.id !== ownId);
    this.#readTabs(otherTabs, limits);
    this.#readPauses(rows.filter(row => row.type === 'pause'));

    const { epoch, isReset } = rows.find(row => row.type === 'epoch') ?? {};
    const wasReset = isReset && this.#epoch !== undefined && epoch !== this.#epoch;
    const rules = distinctRules([limits, ...this.#otherTabs.map(tab => tab.limits)]);
    const beginsAnew = epoch !== this.#epoch || idsOf(rules) !== idsOf(this.#history.rules);
    const isComplete = !beginsAnew || this.cursor === 0;
    this.#epoch = epoch;
    if (beginsAnew) this.#history = new History(rules);
    if (isComplete) this.#readHistory(rows.filter(isHistory));

    if (wasReset) this.#owner.onReset();
    if (this.#mismatchEndsAt !== undefined && !hadMismatch) this.#owner.report({ type: 'mismatch' });
    if (rows.length < stored.length) {
      this.#owner.report({ type: 'degraded', error: new Error(`${NAME}: removed stored data that it cannot read`) });
    }
    return isComplete;
  }

  /** Stages a ticket's start or finish for the history, if any rule counts from then. */
  record(type: HistoryRow['type'], ticket: Ticket, { at = Date.now(), was }: { at?: number; was?: number } = {}): void {
    if (this.#history.rules.some(rule => rule.countFrom === type)) {
      this.#owner.stage({ type, at, permit: ticket.id, scope: ticket.scope, weight: ticket.weight, was });
    }
  }

  /** Closes the row of a tab that is gone. Whatever it may have begun counts as begun. */
  settle({ tickets = [], ...idleRow }: TabRow, at: number): void {
    for (const ticket of tickets) {
      if (ticket.phase === 'wanted') continue;
      if (ticket.phase !== 'started') this.record('start', ticket, { at });
      this.record('finish', ticket, { at });
    }
    this.#owner.stage(idleRow);
  }

  #concurrencyOf(scope: string): number {
    const budgets = this.#limitsInForce.map(limits => (scope === OVERALL ? limits.overall : limits.perKey));
    return Math.min(...budgets.map(budget => budget.concurrency ?? Infinity));
  }

  #remove(row: Row | StoredRow): void {
    this.#owner.stage({ remove: row.id as IDBValidKey });
  }

  #readTabs(rows: readonly TabRow[], limits: SharedLimits): void {
    const mismatchEnds: number[] = [];
    this.#otherTabs = [];
    this.#limitsInForce = [limits];
    for (const row of rows) {
      const idleFor = row.tickets ? 0 : Math.abs(Date.now() - row.at);
      const differs = textOf(row.limits) !== textOf(limits);
      const needsHistory = differs && rulesOf(row.limits).some(rule => idleFor < rule.interval);
      if (idleFor < LINGER || needsHistory) this.#otherTabs.push(row);
      else this.#remove(row);
      if (idleFor < LINGER && differs) {
        this.#limitsInForce.push(row.limits);
        mismatchEnds.push(row.tickets ? Infinity : now() + LINGER - idleFor);
      }
    }
    this.#rulesInForce = distinctRules(this.#limitsInForce);
    this.#mismatchEndsAt = mismatchEnds.length ? Math.min(...mismatchEnds) : undefined;
  }

  #readPauses(rows: readonly PauseRow[]): void {
    this.#pauses = [];
    for (const row of rows) {
      if (endOf(row) <= now()) {
        this.#remove(row);
        continue;
      }
      const pause = withPastDate(row);
      if (pause !== row) this.#owner.stage(pause);
      this.#pauses.push(pause);
    }
  }

  #readHistory(rows: readonly HistoryRow[]): void {
    const epoch = this.#epoch;
    for (const row of rows) {
      if (row.epoch !== undefined && row.epoch !== epoch) {
        this.#remove(row);
        continue;
      }
      const dated = withPastDate(row);
      const owed = this.#history.add(dated);
      if (dated !== row || owed !== row.owed) this.#owner.stage({ ...dated, owed, epoch });
    }
    const lastLapsed = this.#history.prune(now() - JITTER);
    if (lastLapsed) this.#owner.stage({ remove: IDBKeyRange.upperBound(lastLapsed) });
  }
}
