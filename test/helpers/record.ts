import { config } from 'rxjs';
import { TestScheduler } from 'rxjs/testing';

export { busiestWindow, spin } from '../../projects/bench/time.js';

/** Subscribes, and notes what comes and when. */
export function record(source, time?) {
  const log = { values: [], times: [], timed: [], completed: false, error: undefined, endedAt: undefined };
  const subscription = source.subscribe({
    next: value => {
      log.values.push(value);
      log.times.push(time?.elapsed);
      log.timed.push([time?.elapsed, value]);
    },
    error: error => Object.assign(log, { error, endedAt: time?.elapsed }),
    complete: () => Object.assign(log, { completed: true, endedAt: time?.elapsed }),
  });
  return Object.assign(log, { unsubscribe: () => subscription.unsubscribe() });
}

/** An `onDrop` that notes each call in its `log`. */
export function dropLog() {
  const log = [];
  return Object.assign((value, reason) => void log.push([value, reason]), { log });
}

/** Notes how a promise settles, so that a test can look without awaiting it. */
export function watch(promise) {
  const seen = { state: 'pending', value: undefined, reason: undefined };
  promise.then(
    value => Object.assign(seen, { state: 'fulfilled', value }),
    reason => Object.assign(seen, { state: 'rejected', reason }),
  );
  return seen;
}

export function marbles(test) {
  return () => new TestScheduler((actual, expected) => expect(actual).toEqual(expected)).run(test);
}

/** Call inside `describe`. The list gathers what RxJS reports as unhandled, a timer after it is thrown. */
export function useUnhandled() {
  const errors = [];
  beforeEach(() => {
    errors.length = 0;
    config.onUnhandledError = error => errors.push(error);
  });
  afterEach(async () => {
    await sleep(0);
    config.onUnhandledError = null;
  });
  return errors;
}

export const upTo = count => Array.from({ length: count }, (_, index) => index);

export const never = () => new Promise(() => undefined);

export const throwing = error => () => {
  throw error;
};

/** Real time: resolves once `condition` holds. */
export async function until(condition, limit = 50_000) {
  const deadline = Date.now() + limit;
  while (!(await condition())) {
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${condition}`);
    await sleep(5);
  }
}

export const sleep = (duration, value?) => new Promise(resolve => setTimeout(resolve, duration, value));
