export type Cancel = () => void;

/** Hosts fire a longer timer at once. */
export const LONGEST_TIMER = 2 ** 31 - 1;

/**
 * Work goes on when a `'wait'` ends, as after a debounce. A `'deadline'` only guards against what should not happen, so a
 * test that skips all waiting, with `fakeAsync`'s `flush`, does not run into it.
 */
export type TimerKind = 'wait' | 'deadline';

/** Time in milliseconds that never runs backwards, and timers on that time. */
export interface Clock {
  now(): number;
  /** A negative delay counts as 0. The default kind is `'wait'`. */
  readonly after: (delay: number, action: () => void, kind?: TimerKind) => Cancel;
}

/** The same clock, whose timers are deadlines by default. */
export function forDeadlines(clock: Clock): Clock {
  return { now: () => clock.now(), after: (delay, action, kind = 'deadline') => clock.after(delay, action, kind) };
}
