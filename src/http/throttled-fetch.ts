import type { Limiter } from '../limiter/limiter.js';
import { aFunction, checkOptions } from '../support/checks.js';
import type { Task } from '../task/task.js';
import { httpPolicy, type ThrottleOptions } from './policy.js';

export interface ThrottledFetchOptions extends ThrottleOptions {
  /** What sends the requests. Default: the global `fetch`. */
  fetch?: typeof fetch;
}

/**
 * A `fetch` that keeps to the limiter, pauses every caller of a key when the server says so, and tries again where
 * that is safe. A request holds its slot until the response's headers arrive.
 *
 * @example
 * const github = throttledFetch(new Limiter({ concurrency: 4 }));
 * const response = await github('https://api.github.com/rate_limit');
 */
export function throttledFetch(limiter: Limiter, options: ThrottledFetchOptions = {}): typeof fetch {
  const open = httpPolicy('throttledFetch', limiter, options);
  checkOptions('throttledFetch', options, { fetch: aFunction });
  // Looked up at each call, so that a later patch of the global is seen.
  const send: typeof fetch = options.fetch ?? ((input, init) => fetch(input, init));

  return async (input, init) => {
    const request = typeof input === 'object' && 'method' in input ? input : undefined;
    const signal = (init?.signal === undefined ? request?.signal : init.signal) ?? undefined;
    const isStreamed = init?.body ? isStream(init.body) : !!request && hasStreamedBody(request);
    const exchange = open({
      url: request?.url ?? (input as string | URL).toString(),
      method: init?.method ?? request?.method ?? 'GET',
      headers: new Headers(init?.headers ?? request?.headers),
      isStreamed,
    });

    const attempt = async (task: Task): Promise<Response> => {
      let response: Response;
      try {
        const resendable = request && request.body !== null && !isStreamed ? request.clone() : input;
        response = await send(resendable, { ...init, signal: either(task.signal, signal) });
      } catch (error) {
        if (!task.signal.aborted) exchange.onNetworkError(error, task.attempt);
        throw error;
      }
      let isKept = false;
      try {
        isKept = !exchange.onResponse(response, task.attempt) && !signal?.aborted;
        if (isKept) return response;
        throw new Error(`throttledFetch: discarded a response with status ${response.status}`);
      } finally {
        if (!isKept) release(response.body);
      }
    };
    return limiter.run(attempt, { ...exchange.call, signal });
  };
}

/** The caller's signal has to outlive the task, since it also aborts the reading of the body. */
function either(task: AbortSignal, caller: AbortSignal | undefined): AbortSignal {
  if (!caller) return task;
  return typeof AbortSignal.any === 'function' ? AbortSignal.any([task, caller]) : caller;
}

function isStream(body: BodyInit): boolean {
  return typeof body === 'object' && ('getReader' in body || Symbol.asyncIterator in body);
}

/** Every `Request` shows its body as a stream, but only one that was made from a stream is refused `no-cors`. */
function hasStreamedBody(request: Request): boolean {
  if (request.body === null) return false;
  let probe = request.clone();
  try {
    probe = new Request(probe, { method: 'POST', mode: 'no-cors' });
    return false;
  } catch {
    return true;
  } finally {
    release(probe.body);
  }
}

/** An unread body holds its connection. */
function release(body: Partial<ReadableStream> | null): void {
  body?.cancel?.().catch(() => undefined);
}
