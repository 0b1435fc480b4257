import type { Cancel } from './clock.js';
import { ignore } from './ignore.js';

const FAKE_ASYNC = 'FakeAsyncTestZoneSpec';

/** The zone of a `fakeAsync` test. The test fails if its lists are not empty when it ends. */
interface TestZone {
  get(key: typeof FAKE_ASYNC): Record<'pendingTimers' | 'pendingPeriodicTimers', unknown[]>;
  run<R>(action: () => R): R;
}

const host = globalThis as { Zone?: { current?: { getZoneWith?(key: string): TestZone | null } } };

/** The `fakeAsync` test that the calling code is part of, if any. */
export function fakeAsyncTest(): TestZone | undefined {
  return host.Zone?.current?.getZoneWith?.(FAKE_ASYNC) ?? undefined;
}

/**
 * Whether timers are known to be a test's: those of `fakeAsync`, or of Sinon, which Jest and Vitest use. That a timer
 * function has been replaced would prove nothing, since error trackers wrap the real ones.
 */
export function areTimersFake(): boolean {
  return 'clock' in setTimeout || 'clock' in setInterval || !!fakeAsyncTest();
}

/** Lets `setTimer` set one that the test's time drives, but that neither the test nor its app need wait for. */
export function unnoticedBy<R>(test: TestZone, setTimer: () => R): R {
  const { pendingTimers, pendingPeriodicTimers } = test.get(FAKE_ASYNC);
  const [timeouts, intervals] = [pendingTimers.length, pendingPeriodicTimers.length];
  const timer = test.run(setTimer);
  pendingTimers.length = timeouts;
  pendingPeriodicTimers.length = intervals;
  return timer;
}

/**
 * `fakeAsync`'s `flush` stops once only intervals are left, and each of RxJS's timers is an interval. This sets a
 * timeout beside one, so that `flush` goes on until then. The test may still end on `discardPeriodicTasks`.
 */
export function keepFlushGoing(delay: number): Cancel | undefined {
  const test = fakeAsyncTest();
  if (!test) return undefined;
  const timer = unnoticedBy(test, () => setTimeout(ignore, delay));
  return () => clearTimeout(timer);
}
