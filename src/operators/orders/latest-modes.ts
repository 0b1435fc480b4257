/** What `latestOnly` does with a new value while a task runs. See its `mode` option. */
export type LatestMode = 'cancel' | 'trailing' | 'leading' | 'overlap' | 'live';

/** How one mode differs from letting every value start as it comes. */
export interface ModePolicy {
  /** A newer value stops the running work. */
  readonly stopsRunning?: true;
  /** A newer value waits for the running attempt, and takes the place of its retry. */
  readonly waitsForRunning?: true;
  /** A newer value is dropped while its key is busy. */
  readonly refusesNewer?: true;
  /** Several tasks of a key run side by side, in one slot. */
  readonly overlaps?: true;
  /** Values are a feed: keys take turns between readings of it, and a newer value keeps the place at the limiter. */
  readonly isFeed?: true;
}

export const MODES: Readonly<Record<LatestMode, ModePolicy>> = {
  cancel: { stopsRunning: true },
  trailing: { waitsForRunning: true },
  leading: { refusesNewer: true },
  overlap: { overlaps: true },
  live: { waitsForRunning: true, isFeed: true },
};
