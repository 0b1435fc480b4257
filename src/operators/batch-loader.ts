import type { SchedulerLike } from 'rxjs';
import { Limiter } from '../limiter/limiter.js';
import { aDuration, aFunction, aLimiter, aScheduler, aSize, check, checkOptions, show } from '../support/checks.js';
import { clockOf } from '../support/scheduler-clock.js';
import type { Task } from '../task/task.js';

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

/** Not gathered by `batchWindow`: with the map of keys as the batch, and one promise for all, a key costs half. */
interface Batch<K, V> {
  /** Each key's own answer. */
  readonly lookups: Map<K, Promise<V>>;
  readonly answers: Promise<readonly (V | Error)[]>;
  readonly send: () => void;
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
  const clock = clockOf(scheduler);
  let open: Batch<K, V> | undefined;

  const begin = (): Batch<K, V> => {
    const lookups = new Map<K, Promise<V>>();
    const load = async (task: Task): Batch<K, V>['answers'] =>
      inOrderOf([...lookups.keys()], await loadMany([...lookups.keys()], task));
    let send!: () => void;
    const answers: Batch<K, V>['answers'] = new Promise(resolve => {
      send = () => {
        open = undefined;
        cancelTimer();
        resolve(limiter.run(load));
      };
    });
    const cancelTimer = clock.after(window, send);
    return { lookups, answers, send };
  };

  return key => {
    const { lookups, answers, send } = (open ??= begin());
    let lookup = lookups.get(key);
    if (lookup) return lookup;
    const index = lookups.size;
    lookups.set(key, (lookup = answers.then(list => unwrap(list[index] as V | Error))));
    if (lookups.size === maxSize) send();
    return lookup;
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

function unwrap<V>(answer: V | Error): V {
  if (answer instanceof Error) throw answer;
  return answer;
}
