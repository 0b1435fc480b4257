import { Subject, type SchedulerLike } from 'rxjs';
import { Limiter } from '../limiter/limiter.js';
import { aDuration, aFunction, aLimiter, aScheduler, aSize, check, checkOptions, show } from '../support/checks.js';
import type { Task } from '../task/task.js';
import { batchWindow } from './batch-window.js';

export interface BatchLoaderOptions {
  /** How long a batch gathers keys after its first. Default 0: until the next turn of the event loop. */
  window?: number;
  /** The most distinct keys in one batch. Default Infinity. */
  maxSize?: number;
  /** Each batch takes one permit from it. */
  limiter?: Limiter;
  /** The source of time. Default `asyncScheduler`. */
  scheduler?: SchedulerLike;
}

/** The answers in the order of the keys, or by key. An `Error` fails its key alone. */
export type BatchAnswers<K, V> = readonly (V | Error)[] | ReadonlyMap<K, V | Error>;

interface Lookup<K, V> {
  readonly key: K;
  readonly resolve: (value: V) => void;
  readonly reject: (error: unknown) => void;
}

const NAME = 'batchLoader';

/**
 * Merges single lookups into calls of `loadMany`, and gives each caller its own answer or error. Nothing is cached.
 *
 * @example
 * const get = batchLoader((keys: string[]) => redis.mget(keys), { maxSize: 100 });
 * const [a, b] = await Promise.all([get('a'), get('b')]); // one MGET
 */
export function batchLoader<K, V>(
  loadMany: (keys: K[], task: Task) => BatchAnswers<K, V> | PromiseLike<BatchAnswers<K, V>>,
  options: BatchLoaderOptions = {},
): (key: K) => Promise<V> {
  check(NAME, 'loadMany', loadMany, aFunction);
  checkOptions(NAME, options, { window: aDuration, maxSize: aSize, limiter: aLimiter, scheduler: aScheduler });
  const { window = 0, maxSize, scheduler, limiter = new Limiter({ scheduler }) } = options;
  const gathering = new Map<K, Promise<V>>();
  const lookups = new Subject<Lookup<K, V>>();

  lookups.pipe(batchWindow({ window, maxSize, scheduler })).subscribe(batch => {
    const keysOf = (): K[] => batch.map(({ key }) => key);
    for (const { key } of batch) gathering.delete(key);
    limiter
      .run(async task => inOrderOf(keysOf(), await loadMany(keysOf(), task)))
      .then(
        answers => batch.forEach((lookup, index) => deliver(lookup, answers[index] as V | Error)),
        (error: unknown) => batch.forEach(lookup => lookup.reject(error)),
      );
  });

  return key => {
    let answer = gathering.get(key);
    if (answer) return answer;
    let lookup!: Lookup<K, V>;
    gathering.set(key, (answer = new Promise<V>((resolve, reject) => (lookup = { key, resolve, reject }))));
    lookups.next(lookup);
    return answer;
  };
}

function inOrderOf<K, V>(keys: K[], answers: BatchAnswers<K, V>): readonly (V | Error)[] {
  if (answers instanceof Map) {
    const missing = (key: K): Error => new RangeError(`${NAME}: loadMany gave no answer for the key ${show(key)}`);
    return keys.map(key => (answers.has(key) ? (answers.get(key) as V) : missing(key)));
  }
  const list = check(NAME, 'the result of loadMany', answers, ['object', 'an array or a Map', Array.isArray]);
  const { length } = list as unknown[];
  if (length === keys.length) return list as V[];
  throw new RangeError(`${NAME}: loadMany must return one answer for each of its ${keys.length} keys, got ${length}`);
}

function deliver<K, V>(lookup: Lookup<K, V>, answer: V | Error): void {
  if (answer instanceof Error) lookup.reject(answer);
  else lookup.resolve(answer);
}
