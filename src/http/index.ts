/**
 * A `fetch` that keeps to a limiter, and heeds a server's 429s.
 *
 * @module rxjs-sluice/http
 */

export { retryAfter } from './headers/retry-after.js';
export { throttledFetch, type ThrottledFetchOptions } from './throttled-fetch.js';
