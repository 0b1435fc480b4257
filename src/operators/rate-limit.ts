import { defer, type MonoTypeOperatorFunction } from 'rxjs';
import { Dispatcher } from '../limiter/scheduling/dispatcher.js';
import type { Limiter } from '../limiter/limiter.js';
import { checkRule } from '../limiter/rate/rule.js';
import { GATE } from '../support/brands.js';
import { aLimiter, anything, check, warnOfSurplus } from '../support/checks.js';
import { clockOf } from '../support/scheduler-clock.js';
import { queueSchema } from '../support/wait-list.js';
import { mapping } from './engine/engine.js';
import type { QueueOptions, StageOptions } from './engine/options.js';
import { flowSchema, planOf, valueSchema, type Plan } from './engine/plan.js';
import { OnePerKey } from './orders/one-per-key.js';

/** The options of `rateLimit`. */
export interface RateLimitOptions<T> extends StageOptions<T>, QueueOptions {
  /** Uses a token bucket of this size, which starts full, in place of the sliding window. 1 spaces values evenly. */
  burst?: number;
  /** The value's cost. Default 1. */
  weight?: (value: T) => number;
  /** Gives each key a limit of its own. Order holds within a key. */
  key?: (value: T) => unknown;
  /** Names the operator in errors, and in a limiter's `inspect()` and `calls$`. */
  label?: string;
}

const NAME = 'rateLimit';
const NO_LIMITS = { rate: [] };

/** To a dispatcher `undefined` is no key at all, but here it is a key like any other. */
const UNDEFINED_KEY = Symbol();

/**
 * Delays values, in order, to the earliest time at which no span of `interval` holds more than `limit` of them.
 *
 * ```text
 * source   abcde|              limit 2, interval 5
 * output   ab---cd---(e|)
 * ```
 *
 * To limit when *tasks start*, give the mapping operator a `limiter` instead.
 *
 * @example
 * range(1, 3).pipe(rateLimit(2, 1000)).subscribe(console.log);
 * // 1 and 2 at once, 3 after a second
 */
export function rateLimit<T>(
  limit: number,
  interval: number,
  options?: RateLimitOptions<T>,
): MonoTypeOperatorFunction<T>;
/** Delays each value until it gets a permit from `limiter`, and returns the permit on release. */
export function rateLimit<T>(
  limiter: Limiter,
  options?: Omit<RateLimitOptions<T>, 'burst'>,
): MonoTypeOperatorFunction<T>;
export function rateLimit<T>(
  limit: number | Limiter,
  interval?: number | RateLimitOptions<T>,
  options?: RateLimitOptions<T>,
): MonoTypeOperatorFunction<T> {
  warnOfSurplus(NAME, arguments, typeof limit === 'object' ? 2 : 3);
  return typeof limit === 'object'
    ? underLimiter(limit, interval as RateLimitOptions<T> | undefined)
    : underOwnRule(limit, interval as number, options);
}

const schema = { ...valueSchema, ...queueSchema, ...flowSchema, burst: anything };

function passThrough<T>(options: RateLimitOptions<T>): Plan<T> {
  return planOf<T>(NAME, value => [value], options, schema);
}

/** Every value waits at the limiter itself, and so has its turn among the limiter's other callers. */
function underLimiter<T>(limiter: Limiter, options: RateLimitOptions<T> = {}): MonoTypeOperatorFunction<T> {
  const gate = check(NAME, 'limiter', limiter, aLimiter)[GATE];
  const plan = { ...passThrough(options), gate };
  if (options.burst !== undefined) throw new TypeError(`${NAME}: burst belongs in the limiter's own rate rule`);
  return mapping(plan);
}

/** Only the first value of each key waits at the dispatcher; the rest wait more cheaply in line behind it. */
function underOwnRule<T>(
  limit: number,
  interval: number,
  options: RateLimitOptions<T> = {},
): MonoTypeOperatorFunction<T> {
  const plan = passThrough(options);
  const { key, scheduler } = plan;
  const limits = { rate: [checkRule(NAME, { limit, interval, burst: options.burst })] };
  const settings = { overall: key ? NO_LIMITS : limits, perKey: key ? limits : NO_LIMITS, maxQueue: Infinity };
  if (key) {
    plan.key = value => {
      const itsKey = key(value);
      return itsKey === undefined ? UNDEFINED_KEY : itsKey;
    };
  }
  return source =>
    defer(() => {
      const gate = new Dispatcher(NAME, clockOf(scheduler), settings);
      return source.pipe(mapping<T, T>({ ...plan, gate }, host => new OnePerKey(host)));
    });
}
