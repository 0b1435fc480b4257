import type { Signal } from '@angular/core';
import { toObservable } from '@angular/core/rxjs-interop';
import type { ObservableInput, ObservedValueOf } from 'rxjs';
import { typeahead, type TypeaheadOptions, type TypeaheadState } from '../operators/typeahead.js';
import { check } from '../support/checks.js';
import type { Task } from '../task/task.js';
import { injectorFor, signalOf, type InjectorOptions } from './signal-of.js';

export interface TypeaheadSignalOptions extends TypeaheadOptions, InjectorOptions {}

/**
 * `typeahead` for signals: text in, the state of its results out.
 *
 * @example
 * readonly query = signal('');
 * readonly cities = typeaheadSignal(this.query, q => this.http.get<City[]>('/cities', { params: { q } }));
 */
export function typeaheadSignal<Result extends ObservableInput<unknown>>(
  query: Signal<string>,
  search: (query: string, task: Task) => Result,
  options: TypeaheadSignalOptions = {},
): Signal<TypeaheadState<ObservedValueOf<Result>>> {
  check('typeaheadSignal', 'query', query, ['function', 'a signal']);
  const searching = typeahead(search, options);
  const injector = injectorFor(typeaheadSignal, options);
  return signalOf(toObservable(query, { injector }).pipe(searching), { status: 'idle', query: '' }, injector);
}
