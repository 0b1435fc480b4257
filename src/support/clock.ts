export type Cancel = () => void;

/** Hosts fire a longer timer at once. */
export const LONGEST_TIMER = 2 ** 31 - 1;

/** Time in milliseconds that never runs backwards, and timers on that time. */
export interface Clock {
  now(): number;
  readonly after: (delay: number, action: () => void) => Cancel;
}
