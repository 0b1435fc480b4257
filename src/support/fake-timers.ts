import type { Cancel } from './clock.js';
import { ignore } from './ignore.js';

/** What zone.js keeps for a `fakeAsync` test. */
interface FakeAsync {
  readonly pendingTimers: unknown[];
}

const host = globalThis as { Zone?: { current?: { get?(key: string): unknown } } };

/** The `fakeAsync` test that the calling code is part of, if any. */
export function fakeAsyncTest(): FakeAsync | undefined {
  return host.Zone?.current?.get?.('FakeAsyncTestZoneSpec') as FakeAsync | undefined;
}

/**
 * Whether timers are known to be a test's: those of `fakeAsync`, or of Sinon, which Jest and Vitest use. That a timer
 * function has been replaced would prove nothing, since error trackers wrap the real ones.
 */
export function areTimersFake(): boolean {
  return 'clock' in setTimeout || 'clock' in setInterval || !!fakeAsyncTest();
}

/**
 * `fakeAsync`'s `flush` stops once only intervals are left, and each of RxJS's timers is an interval. This sets a
 * timeout beside one, so that `flush` goes on until then. Anywhere else it does nothing.
 */
export function keepFlushGoing(delay: number): Cancel | undefined {
  const counted = fakeAsyncTest()?.pendingTimers;
  if (!counted) return undefined;
  const { length } = counted;
  const timer = setTimeout(ignore, delay);
  // It is not counted, so that a test may still end on `discardPeriodicTasks`.
  counted.length = length;
  return () => clearTimeout(timer);
}
