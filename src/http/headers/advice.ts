import type { Reply } from '../reply.js';
import { decimal, read } from './header-values.js';
import { quotasOf, resetOfSpent, ROUNDING, type Quota } from './quotas.js';
import { namedWait } from './retry-after.js';

/** What a reply means for the client. */
export interface Advice {
  /** The server did not do the work, and wants fewer requests. */
  readonly isRefusal: boolean;
  /** The wait that it asks for. */
  readonly wait: number | undefined;
  /** Where a refusal gives no wait to go by: the least first pause, if longer than usual. */
  readonly leastPause: number | undefined;
  readonly quotas: readonly Quota[];
  readonly isSpent: boolean;
}

/** For a server that still refuses after the reset that it names, since its clocks differ. */
const LATE_RESET_PAUSE = 1000;

/** What GitHub's manual asks for, after a secondary limit that names no wait. */
const SECONDARY_LIMIT_PAUSE = 60_000;

export function adviceOf({ status, headers, body }: Reply, age = 0): Advice {
  const now = Date.now();
  const quotas = quotasOf(headers, now, age);
  const isSpent = quotas.some(quota => quota.remaining === 0);
  const named = namedWait(headers, now);
  // Some servers put `Retry-After: 0` on every response, for as long as their quota lasts.
  const isRoutine = (named === 0 && quotas.length > 0) || (status !== 429 && onlyRepeatsReset(named, quotas));
  const wait = (isRoutine ? undefined : named) ?? resetOfSpent(status === 429 ? quotas.map(withTokensFull) : quotas);
  const isSecondary = (status === 403 || status === 429) && wait === undefined && tellsOfSecondaryLimit(body);
  const isLate = wait === 0 && (isSpent || decimal(read(headers, 'retry-after')) !== 0);
  return {
    isRefusal: status === 429 || isSecondary || ((status === 503 || status === 403) && wait !== undefined),
    wait,
    leastPause: isSecondary ? SECONDARY_LIMIT_PAUSE : isLate ? LATE_RESET_PAUSE : undefined,
    quotas,
    isSpent,
  };
}

/** Whether only the body can tell if this is one of GitHub's secondary limits. */
export function needsBody(reply: Reply): boolean {
  const { status, headers } = reply;
  if ((status !== 403 && status !== 429) || !read(headers, 'content-type').includes('json')) return false;
  const isLikeGitHub = !!(read(headers, 'x-ratelimit-remaining') || read(headers, 'x-github-request-id'));
  return isLikeGitHub && adviceOf(reply).wait === undefined;
}

/** Whether another attempt is both safe and of use. */
export function deservesRetry(
  { status, headers, redirectedTo }: Reply,
  advice: Advice,
  isIdempotent: boolean,
): boolean {
  const hint = read(headers, 'x-should-retry');
  // Whoever redirected the request may have done its work first.
  if (hint === 'false' || (redirectedTo && !isIdempotent)) return false;
  return advice.isRefusal || (status >= 500 ? isIdempotent : status >= 400 && hint === 'true');
}

function tellsOfSecondaryLimit(body: unknown): boolean {
  const message = typeof body === 'string' ? body : (body as { message?: unknown } | null | undefined)?.message;
  return typeof message === 'string' && /secondary rate limit/i.test(message);
}

/** Flask-Limiter and others put `Retry-After` on every response, as one more name for the reset of a quota that lasts. */
function onlyRepeatsReset(named: number | undefined, quotas: readonly Quota[]): boolean {
  if (named === undefined || quotas.some(quota => quota.remaining === 0)) return false;
  return quotas.some(({ resetIn = Infinity }) => Math.abs(resetIn - named) <= ROUNDING);
}

/** A refusal does not say how many tokens the request needed, so only a full bucket is sure to do. */
function withTokensFull(quota: Quota): Quota {
  return quota.name.includes('tokens') ? { ...quota, resetIn: quota.fullIn ?? quota.resetIn } : quota;
}
