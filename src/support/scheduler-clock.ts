import { asyncScheduler, type SchedulerLike, type Subscription } from 'rxjs';
import { LONGEST_TIMER, type Cancel, type Clock } from './clock.js';
import { keepFlushGoing } from './fake-timers.js';
import { ignore } from './ignore.js';

/** A scheduler's time, counted from the first reading, with steps backwards taken out. */
export function clockOf(scheduler: SchedulerLike = asyncScheduler): Clock {
  let origin: number | undefined;
  let latest = 0;

  const read = (floor: number): number => {
    const time = scheduler.now();
    origin ??= time;
    if (time - origin < latest) origin = time - floor;
    latest = time - origin;
    return latest;
  };

  return {
    now: () => read(latest),
    after(delay, action, kind = 'wait') {
      const due = latest + delay;
      let timer: Subscription;
      let letFlushStop: Cancel | undefined;
      const wait = (left: number): void => {
        const stretch = Math.min(left, LONGEST_TIMER);
        timer = scheduler.schedule(() => {
          letFlushStop?.();
          if (left > stretch) return wait(left - stretch);
          // If the clock was set back meanwhile, this timer is the only proof of the time that passed.
          read(Math.max(latest, due));
          action();
        }, stretch);
        if (kind === 'wait' && scheduler === asyncScheduler) letFlushStop = keepFlushGoing(stretch);
      };
      if (delay === Infinity) return ignore;
      wait(Math.max(0, delay));
      return () => {
        timer.unsubscribe();
        letFlushStop?.();
      };
    },
  };
}
