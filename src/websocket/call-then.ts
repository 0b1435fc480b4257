import type { Subscription } from 'rxjs';
import { isThenable } from '../support/is-thenable.js';

/** Calls a user's function, and goes on with its result, at once if it is no promise, unless `scope` has ended. */
export function callThen<T>(
  scope: Subscription,
  callback: () => T | PromiseLike<T>,
  onValue: (value: T) => void,
  onError: (error: unknown) => void,
): void {
  const succeed = (value: T): void => (scope.closed ? undefined : onValue(value));
  const fail = (error: unknown): void => (scope.closed ? undefined : onError(error));
  let result: T | PromiseLike<T>;
  try {
    result = callback();
  } catch (error) {
    return fail(error);
  }
  if (isThenable(result)) Promise.resolve(result).then(succeed, fail);
  else succeed(result);
}
