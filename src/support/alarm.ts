import type { Cancel, Clock } from './clock.js';
import { runIn, type Context } from './context.js';

/** One timer for the earliest of many deadlines. */
export interface Alarm {
  /** `Infinity` turns the alarm off. The timer is made in the `context` of whoever waits for it. */
  set(at: number, context?: Context): void;
}

/**
 * It may ring early, so `ring` checks the time itself, and sets the alarm for what is left.
 *
 * Timers fire late. Say one is due at 100, and at 105, before it has fired, the alarm is set for 200. That timer stays,
 * since replacing it again and again would put off the work of 100 for ever. But it may also belong to fake timers that
 * have gone, so a second one joins it, with no delay. Whichever fires first cancels the other.
 */
export function alarmOn(clock: Clock, ring: () => void): Alarm {
  let ringsAt = Infinity;
  const timers: Cancel[] = [];
  const stop = (): void => {
    ringsAt = Infinity;
    while (timers.length > 0) timers.pop()?.();
  };
  const onTimer = (): void => {
    stop();
    ring();
  };
  const start = (at: number, now: number, context?: Context): void => {
    ringsAt = Math.max(at, now);
    // Hosts round a shorter wait down to nothing, which would spin.
    timers.push(runIn(context, clock.after, at > now ? Math.max(1, at - now) : 0, onTimer));
  };
  return {
    set(at, context) {
      if (at === Infinity) return stop();
      const now = clock.now();
      if (timers.length === 0) return start(at, now, context);
      if (now >= ringsAt + 1) return start(now, now, context);
      if (at >= ringsAt || now >= ringsAt) return;
      stop();
      start(at, now, context);
    },
  };
}
