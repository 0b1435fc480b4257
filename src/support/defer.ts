// Every wait that takes no time is made here. On a real host it ends at a moment of the event loop. In a test that
// loop may stand still, so the clock stands in for it.
import type { Cancel, Clock } from './clock.js';
import { afterMessage, hasMessages, onNextTurn, turnsSoFar } from './event-loop.js';
import { areTimersFake, fakeAsyncTest } from './fake-timers.js';

/** Calls back when the moment has come. In a test it may never come. */
export type Moment = (onCome: () => void) => void;

export type Timers = Pick<Clock, 'after'>;

/** More than any real chain of async functions takes to unwind. */
const MANY_MICROTASKS = 250;
/** A timer that fires this often with no turn in between is a test's, or the only way that this host has. */
const LONE_TIMERS = 3;

/** Calls `action` once: at the moment, or on a timer of 0 if that comes first, as it does in a marble test. */
export function defer(timers: Timers, moment: Moment, action: () => void): Cancel {
  let cancelTimer: Cancel | undefined;
  const cancel = (): void => {
    cancelTimer?.();
    cancelTimer = undefined;
  };
  const end = (): void => {
    if (!cancelTimer) return;
    cancel();
    action();
  };
  cancelTimer = timers.after(0, end);
  moment(end);
  return cancel;
}

/** The code that is on the stack has returned. */
export const nextMicrotask: Moment = onCome => void Promise.resolve().then(onCome);

/**
 * No microtask is left. Under fake timers it counts microtasks instead. A real message would race the test, and Jest
 * and Vitest add 1 ms to a timer of 0 that is set while they advance.
 */
export const lastMicrotask: Moment = onCome => {
  if (hasMessages() && !areTimersFake()) afterMessage(onCome);
  else afterMicrotasks(MANY_MICROTASKS, onCome);
};

/** The event loop has turned. Under `fakeAsync` only a timer stands for that, so `flushMicrotasks` does not. */
export const nextTurn: Moment = onCome => {
  if (!areTimersFake()) onNextTurn(onCome);
  else if (!fakeAsyncTest()) lastMicrotask(onCome);
};

export function afterMicrotasks(count: number, action: () => void): void {
  let promise = Promise.resolve();
  for (let passed = 1; passed < count; passed++) promise = promise.then();
  void promise.then(action);
}

/**
 * For a wait for I/O, which a real timer must not end, since that can fire before the sockets are read. This calls
 * `action` only if the event loop is not going to turn. `isTest` is false where the host may just have no other way.
 */
export function ifLoopStandsStill(timers: Timers, action: (isTest: boolean) => void): Cancel {
  if (areTimersFake()) return defer(timers, nextTurn, () => action(true));
  let cancel: Cancel;
  const setTimer = (count: number): void => {
    const turnsBefore = turnsSoFar();
    // No real timer fires before a microtask. Those of marbles and of Jasmine's clock do.
    let isTest = true;
    nextMicrotask(() => (isTest = false));
    cancel = timers.after(0, () => {
      const lone = turnsSoFar() === turnsBefore ? count + 1 : 0;
      if (isTest || lone === LONE_TIMERS) action(isTest);
      else setTimer(lone);
    });
  };
  setTimer(0);
  return () => cancel();
}
