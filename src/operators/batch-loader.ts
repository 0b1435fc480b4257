import { isObservable, type Observable, type SchedulerLike } from 'rxjs';
import { controlsOf, withOwnOptions } from '../limiter/adapters.js';
import type { Limiter } from '../limiter/limiter.js';
import {
  aDuration,
  aFunction,
  aLimiter,
  aScheduler,
  aSize,
  aString,
  check,
  checkNoPromise,
  checkOptions,
  warnOfSurplus,
  type Schema,
} from '../support/checks.js';
import type { Awaitable } from '../support/and-then.js';
import type { Cancel } from '../support/clock.js';
import { defer, nextTurn } from '../support/defer.js';
import { isolate } from '../support/isolate.js';
import { clockOf } from '../support/scheduler-clock.js';
import { Attempt } from '../task/attempt.js';
import type { Task } from '../task/task.js';
import { optionsOf } from './engine/options.js';
import { Batch, unwrap, type BatchAnswers, type OnFailure } from './loading/batch.js';

/** The options of `batchLoader`. */
export interface BatchLoaderOptions<K = unknown> {
  /** How long a batch gathers keys after its first. Default 0: until the next turn of the event loop. */
  window?: number;
  /** The most distinct keys in one batch. Default Infinity. */
  maxSize?: number;
  /** Each batch takes one permit from it, and goes on gathering keys until that comes. */
  limiter?: Limiter;
  /** Names its batches in errors, and in the limiter's `inspect()` and `calls$`. */
  label?: string;
  /** A key's id. Keys with one id are equal, and ids compare as `Map` keys do. Default: the key itself. */
  key?: (key: K) => unknown;
  /** Keeps the promise of each answer by id, unless it fails. You may also put plain answers in it. Default: none. */
  cache?: {
    /** What is kept for this id, or `undefined`. */
    get(id: unknown): unknown;
    /** Keeps the promise of an answer. */
    set(id: unknown, answer: unknown): unknown;
    /** Forgets an answer that has failed. */
    delete(id: unknown): unknown;
  };
  /** The source of time. Default `asyncScheduler`. */
  scheduler?: SchedulerLike;
}

/** Loads one batch of keys. */
type LoadMany<K, Answers> = (keys: K[], task: Task) => Awaitable<Answers | Observable<Answers>>;

/** The batch that takes keys. Once it is sent it has no deadline, and takes them until the limiter lets it load. */
interface OpenBatch<K, V> {
  readonly batch: Batch<K, V>;
  /** When its window ends. */
  deadline: number | undefined;
  /** Cancels what else would send it. */
  readonly stopWaiting: Cancel;
}

const NAME = 'batchLoader';

const isCache = (value: Record<string, unknown>): boolean =>
  ['get', 'set', 'delete'].every(method => typeof value[method] === 'function');

const schema: Schema = {
  window: aDuration,
  maxSize: aSize,
  limiter: aLimiter,
  label: aString,
  key: aFunction,
  cache: ['object', 'an object with get, set and delete', isCache],
  scheduler: aScheduler,
};

/**
 * Merges single lookups into calls of `loadMany`, and gives each caller its own answer or error. If `loadMany`
 * returns an observable, its last value is the answers.
 *
 * @example
 * const get = batchLoader((keys: string[]) => redis.mget(keys), { maxSize: 100 });
 * const [a, b] = await Promise.all([get('a'), get('b')]); // one MGET
 */
export function batchLoader<K, V>(
  loadMany: LoadMany<K, BatchAnswers<K, V>>,
  options?: BatchLoaderOptions<K> | Limiter,
): (key: K) => Promise<V>;
/** With the `key` option, a `Map` of answers may also go by id. */
export function batchLoader<K, V>(
  loadMany: LoadMany<K, BatchAnswers<unknown, V>>,
  options: BatchLoaderOptions<K> & { key: (key: K) => unknown },
): (key: K) => Promise<V>;
export function batchLoader<K, V>(
  loadMany: LoadMany<K, BatchAnswers<unknown, V>>,
  given: BatchLoaderOptions<K> | Limiter = {},
): (key: K) => Promise<V> {
  check(NAME, 'loadMany', loadMany, aFunction);
  warnOfSurplus(NAME, arguments, 2);
  const options = optionsOf(given);
  checkOptions(NAME, options, schema);
  const { window = 0, maxSize, limiter, label, key: idOf, cache, scheduler } = options;
  const clock = clockOf(scheduler);
  let open: OpenBatch<K, V> | undefined;

  const uncache: OnFailure = (id, promise) => {
    // The user may have put something else there since.
    isolate(undefined, () => cache?.get(id) === promise && cache.delete(id));
  };

  const close = (batch: Batch<K, V>): void => {
    if (open?.batch === batch) open = undefined;
  };

  // Not an async function, which zone.js cannot follow, nor `fakeAsync` drive.
  const load = (batch: Batch<K, V>, task: Task): Promise<void> => {
    close(batch);
    const takeIn = (answers: BatchAnswers<unknown, V>): void => batch.takeIn(answers);
    const loading = new Promise<Awaited<ReturnType<typeof loadMany>>>(resolve => resolve(loadMany(batch.keys, task)));
    return loading.then(result => (isObservable(result) ? lastOf(result, task).then(takeIn) : takeIn(result)));
  };

  const loadUnder = (shared: Limiter, batch: Batch<K, V>): Promise<void> => {
    let hasLoaded = false;
    const attempt = (task: Task): Promise<void> => {
      hasLoaded = true;
      return load(batch, task);
    };
    // Keys that joined late have a `maxWait` of their own.
    const onExpiry = (error: unknown, maxWait: number): number => {
      while (!hasLoaded && batch.hasLateKeys) {
        batch.failOldest(error);
        const left = batch.waitingSince + maxWait - clock.now();
        if (left > 0) return left;
      }
      close(batch);
      return 0;
    };
    const call = withOwnOptions({ label }, { onExpiry });
    batch.waitFrom(clock.now());
    // A batch that the limiter refuses never loads.
    return shared.run(attempt, call).finally(() => close(batch));
  };

  /** Ends the window. Only the first call counts. */
  const send = (sent: OpenBatch<K, V>): void => {
    const { batch, deadline, stopWaiting } = sent;
    if (deadline === undefined) return;
    sent.deadline = undefined;
    stopWaiting();
    (limiter ? loadUnder(limiter, batch) : load(batch, new Attempt(1))).then(batch.resolve, batch.reject);
  };

  const begin = (): OpenBatch<K, V> => {
    const batch = new Batch<K, V>(cache && uncache);
    const sendNow = (): void => send(begun);
    // A real timer takes a millisecond or more, so the next turn races it.
    const cancelTimer = window === 0 && !scheduler ? defer(clock, nextTurn, sendNow) : clock.after(window, sendNow);
    // Keys that were asked for before `close()` are among the calls that it lets finish.
    const ignoreClose = limiter && controlsOf(limiter).beforeClose(sendNow);
    const stopWaiting = (): void => {
      cancelTimer();
      ignoreClose?.();
    };
    const begun = { batch, stopWaiting, deadline: clock.now() + window };
    return begun;
  };

  const join = (key: K, id: unknown): Promise<V> => {
    // A caller that never waits for I/O keeps the timer from firing.
    if (window && open?.deadline !== undefined && open.deadline < clock.now()) send(open);
    const joined = (open ??= begin());
    const { batch } = joined;
    if (joined.deadline === undefined) batch.waitFrom(clock.now());
    const promise = batch.add(key, id);
    try {
      cache?.set(id, promise);
    } finally {
      if (batch.size === maxSize) {
        close(batch);
        send(joined);
      }
    }
    return promise;
  };

  return key => {
    const id = idOf ? checkNoPromise(NAME, 'the result of key', idOf(key)) : key;
    const cached = cache?.get(id);
    return cached === undefined ? join(key, id) : Promise.resolve(cached as V | Error).then(unwrap);
  };
}

/** An observable that ends with no value gives `undefined`, which the batch then names as no answer. */
function lastOf<T>(source: Observable<T>, { signal }: Task): Promise<T> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    let last: T;
    const subscription = source.subscribe({
      next: value => (last = value),
      error: reject,
      complete: () => resolve(last),
    });
    signal.addEventListener('abort', () => {
      subscription.unsubscribe();
      reject(signal.reason);
    });
  });
}
