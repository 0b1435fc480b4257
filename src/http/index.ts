export { retryAfter } from './headers/retry-after.js';
export { throttledFetch, type ThrottledFetchOptions } from './throttled-fetch.js';
