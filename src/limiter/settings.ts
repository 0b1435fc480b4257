import type { SchedulerLike } from 'rxjs';
import {
  anything,
  aPositive,
  aScheduler,
  aSize,
  aSpan,
  check,
  checkedCopy,
  checkOptions,
  type Expectation,
} from '../support/checks.js';
import { QueueOverflowError } from '../support/errors/queue-overflow-error.js';
import { WaitTimeoutError } from '../support/errors/wait-timeout-error.js';
import { DEFAULT_MAX_QUEUE, queueSchema, type Overflow } from '../support/wait-list.js';
import { retryPolicy, type RetryPolicy } from '../task/retry.js';
import type { AttemptOptions } from './calls/options.js';
import { checkLimits, limitsSchema, type LimitOptions } from './limits.js';
import { checkRules } from './rate/rule.js';
import { AdaptiveLimit, type AdaptiveOptions } from './scheduling/adaptive-limit.js';
import type { DispatchSettings } from './scheduling/plugs.js';
import type { Store } from './store/attach.js';

/** `timeout` and `retry` are the defaults for `run`, `schedule` and `wrap`. */
export interface LimiterOptions extends LimitOptions, AttemptOptions {
  /** Limits for each key, on top of the overall ones. A blocked key blocks no other. */
  perKey?: LimitOptions;
  /** A waiter gains one priority point per this many ms. Default: none. */
  aging?: number;
  /** Finds the concurrency: it shrinks on timeouts and `pauseFor`, and grows while it is in use. */
  adaptive?: AdaptiveOptions;
  /** How many calls may wait. Default 2,000,000. */
  maxQueue?: number;
  /** Who gets `QueueOverflowError` past `maxQueue`: the longest waiter with `'drop-oldest'`, else the newcomer. */
  overflow?: Overflow;
  /** A call that has waited this long gets `WaitTimeoutError`. Default: no limit. */
  maxWait?: number;
  /** Makes the limits hold across processes or tabs. */
  store?: Store;
  /** The source of time. Default `asyncScheduler`. */
  scheduler?: SchedulerLike;
}

/** Options that have passed their checks, and what they mean. */
export interface Settings extends DispatchSettings {
  /** A copy, so that the user's objects can change. */
  readonly options: LimiterOptions;
  readonly timeout?: number;
  readonly retry?: RetryPolicy;
}

const schema = {
  ...limitsSchema,
  perKey: anything,
  aging: aSpan,
  adaptive: anything,
  ...queueSchema,
  timeout: aPositive,
  retry: anything,
  store: ['object', 'a store', (value: object) => 'connect' in value && !('duplicate' in value)] as Expectation,
  scheduler: aScheduler,
};

/** The settings that `changes` make of the `old` ones, if any. `found` is the concurrency in force. */
export function settingsOf(where: string, changes: LimiterOptions, old?: Settings, found?: number): Settings {
  const options = checkedCopy(where, old ? { ...old.options, ...changes } : changes, schema);
  const isKept = (...names: (keyof LimiterOptions)[]): boolean => !names.some(name => name in changes);
  const { concurrency, perKey: perKeyOptions = {}, maxQueue = DEFAULT_MAX_QUEUE } = options;

  const rate = checkRules(where, 'rate', options.rate);
  const perKey = old && isKept('perKey') ? old.perKey : checkLimits(where, perKeyOptions, 'perKey');
  const retry = old && isKept('retry') ? old.retry : retryPolicy(where, options.retry);
  const range = options.adaptive === undefined ? undefined : checkAdaptive(where, options.adaptive);
  const adaptive =
    old && isKept('adaptive', 'concurrency')
      ? old.adaptive
      : range && new AdaptiveLimit(range, changes.concurrency ?? (old?.adaptive && found));

  // A store is told the most that the adaptive limit may reach.
  const overall = { concurrency: range?.max ?? concurrency, rate };
  const errorFor: DispatchSettings['errorFor'] = ({ maxWait, terms }, reason) =>
    reason === 'expired'
      ? new WaitTimeoutError(maxWait as number, terms)
      : new QueueOverflowError('Limiter', maxQueue, 'Submit more slowly, or raise maxQueue', terms);
  const copy = { ...options, rate, perKey, adaptive: range };
  // The spread is not first, since V8 would then give each limiter's settings a shape of their own, which is slow to read.
  return { options: copy, ...copy, overall, maxQueue, adaptive, retry, errorFor };
}

function checkAdaptive(where: string, adaptive: AdaptiveOptions): AdaptiveOptions {
  const aFiniteSize: Expectation = ['number', 'a positive integer', (n: number) => Number.isInteger(n) && n > 0];
  checkOptions(where, adaptive, { min: aFiniteSize, max: anything }, 'adaptive');
  const { min = 1, max } = adaptive;
  check(where, 'adaptive.max', max, aSize);
  check(where, 'adaptive.max', max, ['number', `at least adaptive.min (${min})`, (n: number) => n >= min]);
  return { min, max };
}
