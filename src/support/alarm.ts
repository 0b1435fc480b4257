import type { Cancel, Clock } from './clock.js';
import { runIn, type Context } from './context.js';

/** One timer for the earliest of many deadlines. */
export interface Alarm {
  /** `Infinity` turns the alarm off. The timer is made in the `context` of whoever waits for it. */
  set(at: number, context?: Context): void;
}

/** It may ring early, so `ring` checks the time itself. */
export function alarmOn(clock: Clock, ring: () => void): Alarm {
  let ringsAt = Infinity;
  let cancel: Cancel | undefined;
  const onTimer = (): void => {
    ringsAt = Infinity;
    ring();
  };
  return {
    set(at, context) {
      if (at === ringsAt) return;
      const now = clock.now();
      // An earlier timer will do, unless it is overdue: it may belong to fake timers that have gone.
      if (at > ringsAt && at < Infinity && ringsAt >= now) return;
      cancel?.();
      // Hosts round a shorter wait down to nothing, which would spin.
      cancel = runIn(context, clock.after, at > now ? Math.max(1, at - now) : 0, onTimer);
      ringsAt = at;
    },
  };
}
