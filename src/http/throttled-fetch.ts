import type { Limiter } from '../limiter/limiter.js';
import { aFunction, oneOf } from '../support/checks.js';
import { Exchange } from './exchange/exchange.js';
import { Policy, type ThrottleOptions } from './exchange/policy.js';
import { FetchArguments } from './fetch-arguments.js';
import { FetchClient } from './fetch-client.js';
import { eitherSignal } from './follow-signal.js';

/** The options of `throttledFetch`. */
export interface ThrottledFetchOptions extends ThrottleOptions<Response | Error> {
  /** What sends the requests. Default: the global `fetch`. */
  fetch?: typeof fetch;
  /** Until when a request keeps its slot: until its headers arrive, or until its body is over. Default `'headers'`. */
  hold?: 'headers' | 'body';
}

/**
 * A `fetch` that keeps to the limiter, waits when the server says so, and tries again where
 * that is safe.
 *
 * @example
 * const github = throttledFetch(new Limiter({ concurrency: 4 }), { learn: true });
 * const response = await github('https://api.github.com/rate_limit');
 */
export function throttledFetch(limiter: Limiter, options: ThrottledFetchOptions = {}): typeof fetch {
  const policy = new Policy('throttledFetch', limiter, options, { fetch: aFunction, hold: oneOf('headers', 'body') });
  const { fetch: ownFetch, hold } = options;
  const { clock } = policy.controls;
  const formerGlobal = globalThis.fetch;
  // Looked up at each call, so that a later patch of the global is seen, unless the patch is this very function.
  const globalFetch = (): typeof fetch => (fetch === throttled ? formerGlobal : fetch);

  const throttled: typeof fetch = (input, init) =>
    new Promise((resolve, reject) => {
      const isGlobal = !ownFetch || ownFetch === formerGlobal || ownFetch === globalThis.fetch;
      const args = new FetchArguments(ownFetch ?? globalFetch(), isGlobal, input, init);
      const call = policy.callOf(args);
      const signal = eitherSignal(args.signal, call.signal);

      const client = new FetchClient(args, signal, clock, hold === 'body', resolve, reject);
      if (init?.keepalive ?? args.request?.keepalive) client.sendAtExit = () => args.send(1, signal);

      new Exchange(policy, args, signal ? { ...call, signal } : call, client).begin();
    });
  return throttled;
}
