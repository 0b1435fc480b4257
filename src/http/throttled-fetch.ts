import type { Limiter } from '../limiter/limiter.js';
import { aFunction, oneOf } from '../support/checks.js';
import type { Clock } from '../support/clock.js';
import { exchange, type AttemptReport } from './exchange.js';
import { FetchArguments } from './fetch-arguments.js';
import { eitherSignal, followSignal } from './follow-signal.js';
import { keepWith } from './keep-with.js';
import { lend } from './lend.js';
import { Policy, type ThrottleOptions } from './policy.js';
import { needsBody, type Reply } from './reply.js';
import { bodyOwner, copyOf, peek, release, replyOf } from './responses.js';
import { watchBody } from './watch-body.js';

type Outcome = Response | Error;

export interface ThrottledFetchOptions extends ThrottleOptions<Outcome> {
  /** What sends the requests. Default: the global `fetch`. */
  fetch?: typeof fetch;
  /** Until when a request keeps its slot: until its headers arrive, or until its body is over. Default `'headers'`. */
  hold?: 'headers' | 'body';
}

/**
 * A `fetch` that keeps to the limiter, pauses every caller of a key when the server says so, and tries again where
 * that is safe.
 *
 * @example
 * const github = throttledFetch(new Limiter({ concurrency: 4 }), { learn: true });
 * const response = await github('https://api.github.com/rate_limit');
 */
export function throttledFetch(limiter: Limiter, options: ThrottledFetchOptions = {}): typeof fetch {
  const policy = new Policy('throttledFetch', limiter, options, { fetch: aFunction, hold: oneOf('headers', 'body') });
  const { fetch: ownFetch, hold } = options;
  const { clock } = policy;
  const formerGlobal = globalThis.fetch;
  // Looked up at each call, so that a later patch of the global is seen, unless the patch is this very function.
  const globalFetch = (): typeof fetch => (fetch === throttled ? formerGlobal : fetch);

  const throttled: typeof fetch = (input, init) =>
    new Promise((resolve, reject) => {
      const isGlobal = !ownFetch || ownFetch === formerGlobal || ownFetch === globalThis.fetch;
      const args = new FetchArguments(ownFetch ?? globalFetch(), isGlobal, input, init);
      const call = policy.callOf(args);
      const signal = eitherSignal(args.signal, call.signal);

      const send = async (attempt: AttemptReport<Outcome>): Promise<Response> => {
        attempt.task.signal.addEventListener('abort', attempt.end);
        try {
          const response = await tryOnce(args, attempt, signal, clock);
          if (hold === 'body') await new Promise<void>(onEnd => resolve(watchBody(response, clock, onEnd)));
          return response;
        } finally {
          attempt.end();
        }
      };
      const client = { isAwaited: true, send, copy: (refusal: Reply) => [copyOf(refusal)] };
      const responses = exchange(policy, args, { ...call, signal }, client);
      responses.subscribe({ next: resolve, error: reject });
    });
  return throttled;
}

/** Gives the response if the caller is to have it, and otherwise throws. */
async function tryOnce(
  args: FetchArguments,
  attempt: AttemptReport<Outcome>,
  signal: AbortSignal | undefined,
  clock: Clock,
): Promise<Response> {
  const { task } = attempt;
  // The task's signal passes the caller's on only until the task ends, and the body may be read after that.
  const controller = signal && new AbortController();
  if (controller) task.signal.addEventListener('abort', () => controller.abort(task.signal.reason));

  let response: Response;
  try {
    response = await args.send(task.attempt, (controller ?? task).signal);
  } catch (error) {
    await attempt.onError(error as Error, args.isTransient(error));
    throw error;
  }

  try {
    let reply = replyOf(response, args.url);
    if (needsBody(reply)) reply = { ...reply, body: await peek(reply, clock) };
    const isDiscarded = await attempt.onReply(reply, response, use => lend(response, use));
    if (isDiscarded) throw new Error(`throttledFetch: discarded a response with status ${response.status}`);
  } catch (error) {
    release(response);
    throw error;
  }

  if (controller && bodyOwner(response)) {
    followSignal(signal, controller);
    keepWith(bodyOwner(response), controller, args.request);
  }
  return response;
}
