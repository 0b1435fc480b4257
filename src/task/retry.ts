import { andThen, type Awaitable } from '../support/and-then.js';
import { backoff } from '../support/backoff.js';
import { aCount, aFunction, anAmount, anything, check, checkOptions } from '../support/checks.js';

/** How often, when and after what wait a failed task is tried again. */
export interface RetryOptions {
  /** How many further attempts may follow the first. */
  count: number;
  /** The wait after failed attempt number `attempt`. Default: 200 ms, doubling up to 30 s, less up to half at random. */
  delay?: number | ((error: unknown, attempt: number) => Awaitable<number>);
  /** Whether this failure deserves another attempt. Default: every one does. */
  when?: (error: unknown, attempt: number) => Awaitable<boolean>;
}

/** Gives the wait before the next attempt, or `undefined` when there is to be none. */
export type RetryPolicy = (error: unknown, attempt: number) => Awaitable<number | undefined>;

export function retryPolicy(where: string, retry: number | RetryOptions | undefined): RetryPolicy | undefined {
  if (retry === undefined) return undefined;
  const options = typeof retry === 'object' ? retry : { count: check(where, 'retry', retry, aCount) };
  checkOptions(where, options, { count: anything, delay: anything, when: aFunction }, 'retry');
  const { count, when, delay = (_error: unknown, attempt: number) => backoff(attempt) } = options;
  const checked = (wait: number): number => check(where, 'retry.delay', wait, anAmount);
  check(where, 'retry.count', count, aCount);
  if (typeof delay !== 'function') checked(delay);

  return (error, attempt) =>
    andThen(attempt <= count && (!when || when(error, attempt)), isWanted =>
      isWanted ? andThen(typeof delay === 'function' ? delay(error, attempt) : delay, checked) : undefined,
    );
}
