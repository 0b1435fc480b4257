import { OWN_OPTIONS } from '../../support/brands.js';
import {
  aDuration,
  aFinite,
  anything,
  aPositive,
  aSignal,
  aString,
  checkNoPromise,
  checkOptions,
  type Schema,
} from '../../support/checks.js';
import { warn } from '../../support/warn.js';
import type { CallTerms, Holder } from '../../task/call.js';
import { retryPolicy, type RetryOptions, type RetryPolicy } from '../../task/retry.js';

/** A call's timeout and retries. */
export interface AttemptOptions {
  /** Fails an attempt with `TaskTimeoutError` this long after its start, and frees its slot. Default: none. */
  timeout?: number;
  /** How often a failed task is tried again. Each attempt takes a permit of its own. Default 0. */
  retry?: number | RetryOptions;
}

/** The options of one call to a limiter. */
export interface CallOptions extends CallTerms, AttemptOptions {
  /** Aborting it rejects the call with its reason, waiting or running, and aborts `task.signal`. */
  signal?: AbortSignal;
  /** Calls with an equal id share one waiting or running execution, under the first one's options and the highest priority. */
  dedupe?: unknown;
}

/** What this package's own adapters may ask for a call, beyond what users can. */
export interface OwnOptions {
  /** Its retries go back to the place that it had. */
  keepsPlace?: boolean;
  holder?: Holder;
  /** In place of the call's and the limiter's. */
  retry?: RetryPolicy;
  /** Names it in `inspect()`, and nowhere else, if it has no `label`. */
  shownAs?: { readonly label: string };
  /** It has waited for `maxWait`, and keeps its place for as many more ms as this returns. */
  onExpiry?: (error: unknown, maxWait: number) => number;
}

export type OwnCallOptions = CallOptions & { [OWN_OPTIONS]?: OwnOptions };

/** Options that have passed their checks, copied so that the caller's object can change. */
export interface CheckedOptions extends Omit<CallOptions, 'retry'> {
  retry?: RetryPolicy;
  own?: OwnOptions;
}

export const permitSchema: Schema = {
  key: anything,
  priority: aFinite,
  // It is data, so a bad one fails its call instead of throwing.
  weight: anything,
  label: aString,
  maxWait: aDuration,
  timeout: aPositive,
  signal: aSignal,
};
const schema: Schema = { ...permitSchema, retry: anything, dedupe: anything };

const NONE = /* @__PURE__ */ checkCall('', {});

/** A call for a permit alone cannot be retried or shared. */
export function checkCall(where: string, options: OwnCallOptions | undefined, isForPermit = false): CheckedOptions {
  if (options === undefined) return NONE;
  checkOptions(where, options, isForPermit ? permitSchema : schema);
  const { priority, weight, label, maxWait, timeout, signal, [OWN_OPTIONS]: own } = options;
  const key = checkNoPromise(where, 'key', options.key);
  if (typeof key === 'function') warn(`${where} takes the key itself, and was given a function.`);
  const retry = isForPermit ? undefined : (own?.retry ?? retryPolicy(where, options.retry));
  const dedupe = isForPermit ? undefined : options.dedupe;
  return { key, priority, weight, label, maxWait, timeout, retry, signal, dedupe, own };
}
