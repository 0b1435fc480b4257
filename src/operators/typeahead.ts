import {
  defaultIfEmpty,
  isObservable,
  map,
  Observable,
  Subject,
  tap,
  type ObservableInput,
  type ObservedValueOf,
  type OperatorFunction,
  Subscription,
} from 'rxjs';
import type { Limiter } from '../limiter/limiter.js';
import {
  aCount,
  aFiniteCount,
  aFunction,
  anAmount,
  aString,
  check,
  warnOfSurplus,
  type Expectation,
  type Schema,
} from '../support/checks.js';
import { Listener } from '../support/listener.js';
import { RecentMap } from '../support/recent-map.js';
import type { ProgressTask } from '../task/task.js';
import { optionsOf, type Settled, type TaskOptions } from './engine/options.js';
import { planOf, taskSchema } from './engine/plan.js';
import { firstState } from './engine/task-state.js';
import { newestOf } from './latest-only.js';

/** The options of `typeahead`. */
export interface TypeaheadOptions extends Omit<TaskOptions<string>, 'recover' | 'settled' | 'key' | 'cancelOn'> {
  /** How long typing must rest before a search starts. Default 200. */
  debounce?: number;
  /** Text with fewer characters is `'idle'`. Default 1. */
  minLength?: number;
  /** How many recent queries keep their results, once their search has completed. Default 0. */
  cache?: number;
  /** Each value empties the cache and searches the same text again: for a changed filter, or a reload button. */
  refresh?: Observable<unknown>;
  /** Each value ends the debounce at once: for Enter, or a search button. */
  flushOn?: Observable<unknown>;
}

/** What a search box should show now. */
export interface TypeaheadState<R> {
  /** `'idle'` while the text is too short; otherwise how the search for `query` stands. */
  status: 'idle' | 'loading' | 'ready' | 'error';
  /** The text, trimmed and NFC-normalised. */
  query: string;
  /** When `'ready'`, this query's results; when `'loading'`, the last ones. */
  results?: R;
  /** When `'error'`, why the search failed. */
  error?: unknown;
}

const anObservable: Expectation = ['object', 'an Observable', isObservable];
const schema = {
  debounce: anAmount,
  minLength: aCount,
  cache: aFiniteCount,
  refresh: anObservable,
  flushOn: anObservable,
  ...Object.fromEntries(
    Object.entries(taskSchema).filter(([name]) => !['recover', 'settled', 'key', 'cancelOn'].includes(name)),
  ),
};

/**
 * Turns the text of a search box into the state of its results. A failed search is a state, and the stream lives on.
 * `null` and `undefined`, as a form control gives, count as empty text.
 *
 * ```text
 * text     p-pa------par------
 * output   l-l----r--l----r---     l: loading, r: ready
 * ```
 *
 * @example
 * inputText(box).pipe(typeahead((query, { signal }) => findCities(query, signal))).subscribe(render);
 */
export function typeahead<Result extends ObservableInput<unknown>>(
  search: (query: string, task: ProgressTask) => Result,
  options: TypeaheadOptions | Limiter = {},
): OperatorFunction<string | null | undefined, TypeaheadState<ObservedValueOf<Result>>> {
  warnOfSurplus('typeahead', arguments, 2);
  return typeaheadOf('typeahead', search, optionsOf(options));
}

/**
 * The operator behind `typeahead` and `typeaheadSignal`. `ownSchema` has the options that only the caller knows, and
 * `startsAtOnce` says whether the first text skips the debounce.
 */
export function typeaheadOf<Result extends ObservableInput<unknown>>(
  name: string,
  search: (query: string, task: ProgressTask) => Result,
  options: TypeaheadOptions,
  ownSchema?: Schema,
  startsAtOnce?: () => boolean,
): OperatorFunction<string | null | undefined, TypeaheadState<ObservedValueOf<Result>>> {
  type R = ObservedValueOf<Result>;
  check(name, 'search', search, aFunction);

  const fixed = { maxQueue: Infinity, settled: true, returns: 'one result' } as const;
  const plan = planOf<string>(
    name,
    (query, _index, task) => search(query, task),
    options,
    { ...schema, ...ownSchema },
    fixed,
  );
  const { debounce = 200, minLength = 1, cache: cacheSize = 0, refresh, flushOn } = options;

  return source =>
    new Observable(subscriber => {
      const cache = new RecentMap<string, R>(cacheSize);
      let state: TypeaheadState<R> | undefined;
      let lastResults: { results: R } | undefined;
      /** While the search is a stream, a result is not yet its end. */
      let openStreams = 0;
      let active: { queries: Subject<string>; subscription: Subscription; wait: number } | undefined;
      /** Of the newest text in the source. Not every text is searched for. */
      let position = -1;
      const flushes = new Subject<void>();

      const keep = (query: string, results: unknown): void => {
        if (results !== undefined) cache.set(query, results as R);
      };
      const adapt = (stream: Observable<unknown>, query: string): Observable<unknown> => {
        let last: unknown;
        return stream.pipe(
          tap({
            subscribe: () => openStreams++,
            next: results => (last = results),
            complete: () => keep(query, last),
            finalize: () => openStreams--,
          }),
          // A search that ends with no value must still end the loading state.
          defaultIfEmpty(undefined),
        );
      };
      const searchingAfter = (wait: number): OperatorFunction<string, Settled<string, unknown>> =>
        newestOf(
          { ...plan, adapt, flushOn: flushes, firstState: query => firstState(query, position) },
          { debounce: wait },
        );

      const show = (next: TypeaheadState<R>): void => {
        state = next;
        subscriber.next(next);
      };
      const showResults = (query: string, results: R): void => {
        lastResults = { results };
        show({ status: 'ready', query, results });
      };
      const onSettled = (settled: Settled<string, unknown>): void => {
        if (settled.input !== state?.query) return;
        if (settled.status === 'rejected') {
          show({ status: 'error', query: settled.input, error: settled.reason });
        } else {
          if (openStreams === 0) keep(settled.input, settled.value);
          showResults(settled.input, settled.value as R);
        }
      };
      const stopSearching = (): void => {
        active?.subscription.unsubscribe();
        active = undefined;
      };
      const startSearch = (query: string): void => {
        const wait = !state && startsAtOnce?.() ? 0 : debounce;
        show({ status: 'loading', query, ...lastResults });
        // The subscriber may have typed again, or left.
        if (state?.query !== query || subscriber.closed) return;
        if (active?.wait !== wait) {
          stopSearching();
          const queries = new Subject<string>();
          const subscription = queries.pipe(searchingAfter(wait)).subscribe({ ...ending, next: onSettled });
          active = { queries, subscription, wait };
        }
        active.queries.next(query);
      };
      const onText = (text: string): void => {
        position++;
        const query = text.trim().normalize('NFC');
        if (query === state?.query && state.status !== 'error') return;
        const isShort = Array.from(query).length < minLength;
        const cached = cache.get(query);
        if (!isShort && cached === undefined) return startSearch(query);
        stopSearching();
        if (cached !== undefined) return showResults(query, cached);
        lastResults = undefined;
        show({ status: 'idle', query });
      };
      const onRefresh = (): void => {
        cache.clear();
        if (state && state.status !== 'idle') startSearch(state.query);
      };
      const ending = { error: (error: unknown) => subscriber.error(error), complete: () => subscriber.complete() };

      subscriber.add(stopSearching);
      const triggers = new Subscription();
      const listen = (trigger: Observable<unknown> | undefined, next: () => void): void => {
        const listener = new Listener({ next, error: ending.error });
        triggers.add(listener);
        if (trigger) listener.listenTo(trigger);
      };
      const texts = new Listener({
        ...ending,
        next: onText,
        complete: () => {
          triggers.unsubscribe();
          (active?.queries ?? subscriber).complete();
        },
      });
      subscriber.add(triggers);
      subscriber.add(texts);
      // First, so that a value replayed on subscription does not repeat the first search.
      listen(refresh, onRefresh);
      listen(flushOn, () => flushes.next());
      texts.listenTo(source.pipe(map(text => check(name, 'the text', text ?? '', aString))));
    });
}
