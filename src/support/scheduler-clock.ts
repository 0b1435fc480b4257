import { asyncScheduler, type SchedulerLike, type Subscription } from 'rxjs';
import { LONGEST_TIMER, type Clock } from './clock.js';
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
    after(delay, action) {
      const due = latest + delay;
      let timer: Subscription;
      const wait = (left: number): void => {
        timer = scheduler.schedule(
          () => {
            if (left > LONGEST_TIMER) return wait(left - LONGEST_TIMER);
            // If the clock was set back meanwhile, this timer is the only proof of the time that passed.
            read(Math.max(latest, due));
            action();
          },
          Math.min(left, LONGEST_TIMER),
        );
      };
      if (delay === Infinity) return ignore;
      wait(delay);
      return () => timer.unsubscribe();
    },
  };
}
