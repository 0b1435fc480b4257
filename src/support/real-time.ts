import { LONGEST_TIMER, type Cancel, type Clock } from './clock.js';
import { ignore } from './ignore.js';

/** Leases lapse in real time, whatever the limiter's scheduler says. These timers do not keep Node running. */
export const realTime: Clock = {
  now: () => performance.now(),
  after(delay, action) {
    if (delay === Infinity) return ignore;
    const timer = setTimeout(action, Math.min(Math.max(0, delay), LONGEST_TIMER));
    (timer as unknown as { unref?(): void }).unref?.();
    return () => clearTimeout(timer);
  },
};

/** Keeps Node running until cancelled. */
export function stayAlive(): Cancel {
  const timer = setTimeout(ignore, LONGEST_TIMER);
  return () => clearTimeout(timer);
}
