// What the tabs keep in IndexedDB. docs/tabs.md describes it; any change to it needs a new `PREFIX`.

import { checkLimits } from '../limiter/limits.js';
import type { SharedLimits } from '../limiter/store/store.js';

export const NAME = 'TabStore';

/** Starts the name of every database, channel and lock. */
export const PREFIX = 'sluice:v1:';

/** Turned away for now. Tabs that came later leave room for it. */
export const WANTED = 0;
/** Written down, and its tab has yet to read whether another came first. */
export const CLAIMED = 1;
export const GRANTED = 2;
export const STARTED = 3;

export interface StoredPermit {
  readonly id: string;
  /** Its key as text. */
  readonly scope: string;
  /** When its tab began to wait under this key. */
  readonly since: number;
  weight: number;
  phase: number;
}

/** One limiter, from when it gets busy until it is idle. Nobody else writes the row while it holds the lock `id`. */
export interface TabRow {
  readonly type: 'tab';
  readonly id: string;
  readonly at: number;
  /** Grows with each write, which shows that the tab is awake. */
  readonly version: number;
  /** For how many ms of silence the others respect the permits that are not yet granted. */
  readonly patience: number;
  readonly limits: SharedLimits;
  /** Absent once the limiter is idle. */
  readonly permits?: readonly StoredPermit[];
}

/** An entry of the rate history. The database numbers them in order. */
export interface HistoryRow {
  readonly type: 'start' | 'finish';
  readonly id?: number;
  at: number;
  readonly permit: string;
  readonly scope: string;
  readonly weight: number;
  /** Makes it a correction of an earlier entry, which had this weight. */
  readonly was?: number;
  /** By rule, how many ms a bucket was short of full before this entry. It stands in for entries that are removed. */
  owed?: Record<string, number>;
  /** On an entry that was written again, so that a reset in between still voids it. */
  readonly epoch?: string;
}

export interface PauseRow {
  readonly type: 'pause';
  readonly id: string;
  at: number;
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

const areAmounts = (...values: unknown[]): boolean => values.every(n => Number.isFinite(n) && (n as number) >= 0);

export function isReadable(row: Row): boolean {
  try {
    switch (row.type) {
      case 'tab':
        for (const limits of [row.limits.overall, row.limits.perKey]) checkLimits(NAME, limits, '');
        return areAmounts(
          row.at,
          row.patience,
          row.limits.overall.rate.length + row.limits.perKey.rate.length,
          ...(row.permits ?? []).map(permit => permit.weight),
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
