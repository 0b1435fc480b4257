import { Observable, type OperatorFunction } from 'rxjs';
import {
  aDuration,
  aFunction,
  aPositive,
  aScheduler,
  aSize,
  aValve,
  check,
  checkedCopy,
  warnOfSurplus,
} from '../support/checks.js';
import { Batching, type BatchWindowOptions } from './engine/batching.js';
import { anObservable } from './engine/stage.js';

const NAME = 'batchWindow';

/**
 * Gathers values into arrays. A batch opens with its first value, so none is empty and no timer runs while idle.
 *
 * ```text
 * source   -a-b-----cde--f-|        window 4, maxSize 3
 * output   -----x-----y----(z|)     x = [a, b]  y = [c, d, e]  z = [f]
 * ```
 *
 * Open batches are emitted before completion and before a source error.
 *
 * @example
 * range(1, 5).pipe(batchWindow(10, 2)).subscribe(console.log);
 * // [1, 2], [3, 4], [5]
 */
export function batchWindow<T>(window: number, maxSize?: number): OperatorFunction<T, T[]>;
/** Gathers values into arrays, by time, size, weight, key or a notifier. */
export function batchWindow<T>(options: BatchWindowOptions<T>): OperatorFunction<T, T[]>;
export function batchWindow<T>(window: number | BatchWindowOptions<T>, maxSize?: number): OperatorFunction<T, T[]> {
  warnOfSurplus(NAME, arguments, typeof window === 'object' ? 1 : 2);
  const options: BatchWindowOptions<T> =
    typeof window === 'object' ? window : { window: check(NAME, 'window', window, aDuration), maxSize };
  const checked = checkedCopy(NAME, options, {
    window: aDuration,
    maxSize: aSize,
    maxWeight: aPositive,
    weight: aFunction,
    key: aFunction,
    flushOn: anObservable,
    valve: aValve,
    onDrop: aFunction,
    scheduler: aScheduler,
  });
  // With nothing else to close a batch, the window is required.
  if (!options.maxSize && !options.maxWeight && !options.flushOn) check(NAME, 'window', options.window, aDuration);
  return source => new Observable(subscriber => new Batching(subscriber, checked).connect(source));
}
