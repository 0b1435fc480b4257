/**
 * Limits for `HttpClient`, and searches and saves as signals.
 *
 * @module rxjs-sluice/angular
 */

export { limiterStats } from './limiter-stats.js';
export {
  mutation,
  type Mutation,
  type MutationOptions,
  type MutationQueue,
  type MutationResult,
  type MutationRunOptions,
} from './mutation.js';
export { injectLimiter, provideThrottle } from './provide-throttle.js';
export {
  THROTTLE_BYPASS,
  THROTTLE_PRIORITY,
  THROTTLE_RETRY,
  THROTTLE_WEIGHT,
  throttleInterceptor,
  type ThrottleInterceptorOptions,
} from './throttle-interceptor.js';
export { typeaheadSignal, type TypeaheadSignalOptions } from './typeahead-signal.js';
