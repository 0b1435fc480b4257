// What the tabs keep in IndexedDB. docs/contributing/tab-storage.md describes it; any change to it needs a new `PREFIX`.

import { checkLimits } from '../limiter/limits.js';
import type { SharedLimits } from '../limiter/store/store.js';

export const NAME = 'TabStore';

/** Starts the name of every database, channel and lock. */
export const PREFIX = 'sluice:v1:';

/**
 * A ticket's phases in order. Its index here is what is stored.
 * - `wanted`: turned away for now. Tabs that came later leave room for it.
 * - `claimed`: written down, and its tab has yet to read whether another came first.
 * - `granted`: it holds a slot. Once `started`, its start is in the history too.
 */
const PHASES = ['wanted', 'claimed', 'granted', 'started'] as const;

/** What the tabs know of one request for a permit. */
export interface Ticket {
  readonly id: string;
  /** Its key as text. */
  readonly scope: string;
  /** When its tab began to wait under this key. */
  readonly since: number;
  readonly weight: number;
  readonly phase: (typeof PHASES)[number];
}

export const holdsSlot = ({ phase }: Ticket): boolean => phase === 'granted' || phase === 'started';

/** One limiter, from when it gets busy until it is idle. Nobody else writes the row while it holds the lock `id`. */
export interface TabRow {
  readonly type: 'tab';
  readonly id: string;
  readonly at: number;
  /** Grows with each write, which shows that the tab is awake. */
  readonly version: number;
  /** For how many ms of silence the others respect the tickets that are not yet granted. */
  readonly maxSilence: number;
  readonly limits: SharedLimits;
  /** Absent once the limiter is idle. */
  readonly tickets?: readonly Ticket[];
}

/** An entry of the rate history. The database numbers them in order. */
export interface HistoryRow {
  readonly type: 'start' | 'finish';
  readonly id?: number;
  readonly at: number;
  /** The id of its ticket. */
  readonly permit: string;
  readonly scope: string;
  readonly weight: number;
  /** Makes it a correction of an earlier entry, which had this weight. */
  readonly was?: number;
  /** By rule, how many ms a bucket was short of full before this entry. It stands in for entries that are removed. */
  readonly owed?: Record<string, number>;
  /** On an entry that was written again, so that a reset in between still voids it. */
  readonly epoch?: string;
}

export interface PauseRow {
  readonly type: 'pause';
  readonly id: string;
  readonly at: number;
  readonly scope: string;
  readonly duration: number;
}

/** Changes whenever the history begins anew. */
export interface EpochRow {
  readonly type: 'epoch';
  readonly id: 'epoch';
  readonly epoch: string;
  /** By `reset()`, rather than by a new database. Then each limiter forgets its own history too. */
  readonly isReset?: boolean;
}

export type Row = TabRow | HistoryRow | PauseRow | EpochRow;

/** An insecure page has no `randomUUID`. */
export const newId = (): string => crypto.getRandomValues(new Uint32Array(2)).join('-');

/** Only a tab's row is stored in another form than it has here. */
interface StoredTabRow extends Omit<TabRow, 'maxSilence' | 'tickets'> {
  readonly patience: number;
  readonly permits?: readonly (Omit<Ticket, 'phase'> & { readonly phase: number })[];
}

export type StoredRow = Exclude<Row, TabRow> | StoredTabRow;

export function encode(row: Row): StoredRow {
  if (row.type !== 'tab') return row;
  const { maxSilence, tickets, ...rest } = row;
  const permits = tickets?.map(({ id, scope, since, weight, phase }) => {
    return { id, scope, since, weight, phase: PHASES.indexOf(phase) };
  });
  return { ...rest, patience: maxSilence, permits };
}

/** Returns `undefined` for a row that is damaged, or is not ours. */
export function decode(row: StoredRow): Row | undefined {
  if (!isReadable(row)) return undefined;
  if (row.type !== 'tab') return row;
  const { patience, permits, ...rest } = row;
  const tickets = permits?.map(stored => ({ ...stored, phase: PHASES[stored.phase] as Ticket['phase'] }));
  return { ...rest, maxSilence: patience, tickets };
}

const areAmounts = (...values: unknown[]): boolean => values.every(n => Number.isFinite(n) && (n as number) >= 0);

function isReadable(row: StoredRow): boolean {
  try {
    switch (row.type) {
      case 'tab':
        for (const limits of [row.limits.overall, row.limits.perKey]) {
          checkLimits(NAME, limits, '');
          if (!Array.isArray(limits.rate)) return false;
        }
        return (
          areAmounts(row.at, row.patience) &&
          (row.permits ?? []).every(({ weight, phase }) => areAmounts(weight, phase) && phase in PHASES)
        );
      case 'start':
      case 'finish':
        return areAmounts(row.id, row.at, row.weight, row.was ?? 0, ...Object.values(row.owed ?? {}));
      case 'pause':
        return areAmounts(row.at, row.duration);
      default:
        return (row.type as string) === 'epoch';
    }
  } catch {
    return false;
  }
}
