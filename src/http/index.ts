export { retryAfter } from './retry-after.js';
export { throttledFetch, type ThrottledFetchOptions } from './throttled-fetch.js';
