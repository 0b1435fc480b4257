export { limiterStats } from './limiter-stats.js';
export {
  THROTTLE_BYPASS,
  THROTTLE_PRIORITY,
  THROTTLE_WEIGHT,
  throttleInterceptor,
  type ThrottleInterceptorOptions,
} from './throttle-interceptor.js';
export { typeaheadSignal, type TypeaheadSignalOptions } from './typeahead-signal.js';
