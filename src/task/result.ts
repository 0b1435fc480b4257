// The one place that decides what a user's function has returned.

import { from, isObservable, type Observable, type ObservableInput } from 'rxjs';
import { show } from '../support/checks.js';
import { isThenable } from '../support/is-thenable.js';
import { warn } from '../support/warn.js';
import { NO_VALUE } from './call.js';

/** What an attempt comes to: a promise, a stream, or one value that is already there. */
export type Result = PromiseLike<unknown> | Observable<unknown> | readonly [unknown];

/** What a function is meant to return. With `'one result'`, several values are a slip. */
export type Expected = 'a stream' | 'a stream or nothing' | 'one result';

/** The result of a function that may return nothing, and did. */
export const NOTHING: Result = [NO_VALUE];

/** A fault in the program, which another attempt would only repeat. Users see a plain `TypeError`. */
export class BadReturn extends TypeError {}

/** `role` names the function among the operator's arguments. */
export function resultOf(
  returned: unknown,
  where: string,
  expected: Expected = 'a stream',
  role = 'the function',
): Result {
  if (isPromise(returned)) return returned;
  if (returned === undefined && expected === 'a stream or nothing') return NOTHING;
  const isArray = Array.isArray(returned);
  if (isArray && returned.length === 1) return returned as [unknown];
  if (typeof returned === 'string' || (isArray && expected === 'one result')) {
    const what = isArray ? 'an array, which is emitted item by item' : 'a string, which is emitted letter by letter';
    warn(`${where}: ${role} returned ${what}. To emit it whole, wrap it in of().`);
  }
  try {
    return from(returned as ObservableInput<unknown>);
  } catch {
    const other = expected === 'a stream or nothing' ? 'For no result, return nothing' : 'Or make the function async';
    const advice = `For a plain value, return of(value). ${other}`;
    throw new BadReturn(`${where}: ${role} must return an observable or a promise, got ${show(returned)}. ${advice}.`);
  }
}

/** For a function that may return any value, as that of `limiter.run` does. */
export function plainResultOf(returned: unknown, where: string): Result {
  return isThenable(returned) ? resultOf(returned, where) : [returned];
}

/** An observable that can also be awaited counts as an observable, since that can be stopped. */
export function isPromise(result: unknown): result is PromiseLike<unknown> {
  // `isObservable` is slow, and a plain promise is spared it.
  return isThenable(result) && !('subscribe' in result && isObservable(result));
}

export function isStream(result: Result): result is Observable<unknown> {
  return !Array.isArray(result) && !isPromise(result);
}
