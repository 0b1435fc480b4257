import { PLATFORM_ID, TransferState, type Injector, type Signal } from '@angular/core';
import {
  defer,
  finalize,
  isObservable,
  skip,
  Subject,
  tap,
  type Observable,
  type ObservableInput,
  type ObservedValueOf,
} from 'rxjs';
import type { Limiter } from '../limiter/limiter.js';
import { optionsOf } from '../operators/engine/options.js';
import { typeaheadOf, type TypeaheadOptions, type TypeaheadState } from '../operators/typeahead.js';
import { anObject, aString, check, warnOfSurplus, type Expectation } from '../support/checks.js';
import type { ProgressTask } from '../task/task.js';
import { anInjector, injectorFor, type InjectorOptions } from './injector.js';
import { pendingTask } from './pending-task.js';
import { signalOf } from './signal-of.js';
import { valuesOf } from './values-of.js';

/** The options of `typeaheadSignal`. */
export interface TypeaheadSignalOptions extends Omit<TypeaheadOptions, 'refresh' | 'flushOn'>, InjectorOptions {
  /** Each change of this signal, or value of this observable, empties the cache and searches the same text again. */
  refresh?: Signal<unknown> | Observable<unknown>;
  /** Each change of this signal, or value of this observable, ends the debounce at once. */
  flushOn?: Signal<unknown> | Observable<unknown>;
}

const NAME = 'typeaheadSignal';
const aTrigger: Expectation = ['object', 'a signal or an Observable', isObservable];
const ownSchema = { refresh: aTrigger, flushOn: aTrigger, injector: anInjector };

/**
 * `typeahead` for signals: text in, the state of its results out. `null` and `undefined` count as empty text. The app
 * is not stable while the state is `'loading'`.
 *
 * @example
 * readonly query = signal('');
 * readonly cities = typeaheadSignal(this.query, q => this.http.get<City[]>('/cities', { params: { q } }));
 */
export function typeaheadSignal<Result extends ObservableInput<unknown>>(
  query: Signal<string | null | undefined>,
  search: (query: string, task: ProgressTask) => Result,
  options: TypeaheadSignalOptions | Limiter = {},
): Signal<TypeaheadState<ObservedValueOf<Result>>> {
  check(NAME, 'query', query, ['function', 'a signal']);
  const given = optionsOf(check(NAME, 'options', options, anObject));
  warnOfSurplus(NAME, arguments, 3);
  // The first value of a signal is no change.
  const eventsOf = (trigger: TypeaheadSignalOptions['refresh']): Observable<unknown> | undefined =>
    typeof trigger === 'function' ? defer(() => valuesOf(trigger, undefined, injector).pipe(skip(1))) : trigger;
  const refresh = eventsOf(given.refresh);
  const flushes = eventsOf(given.flushOn);
  // A barcode scanner's Enter comes before Angular has passed its text on.
  const beforeFlush = new Subject<void>();
  const flushOn = isObservable(flushes) ? flushes.pipe(tap(() => beforeFlush.next())) : flushes;
  const searching = typeaheadOf(NAME, search, { ...given, refresh, flushOn }, ownSchema, () =>
    isServerRendered(injector),
  );
  const injector = injectorFor(typeaheadSignal, given);
  const setPending = pendingTask(injector);
  const states = valuesOf(() => check(NAME, 'the text', query() ?? '', aString), '', injector, beforeFlush).pipe(
    searching,
    tap(({ status }) => setPending(status === 'loading')),
    finalize(() => setPending(false)),
  );
  return signalOf(states, { status: 'idle', query: '' }, injector);
}

/** There a debounce of the initial text would hold up the page, and then blank its results during hydration. */
function isServerRendered(injector: Injector): boolean {
  return injector.get(PLATFORM_ID, null) === 'server' || injector.get(TransferState, null)?.isEmpty === false;
}
