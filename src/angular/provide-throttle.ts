import {
  assertInInjectionContext,
  ENVIRONMENT_INITIALIZER,
  inject,
  InjectionToken,
  Injector,
  makeEnvironmentProviders,
  type EnvironmentProviders,
} from '@angular/core';
import { Limiter } from '../limiter/limiter.js';
import { settingsOf, type LimiterOptions } from '../limiter/settings.js';
import { aLimiter, check, isLimiter, type Expectation } from '../support/checks.js';
import { ignore } from '../support/ignore.js';
import { warn } from '../support/warn.js';
import { interceptLast } from './intercept-last.js';
import { ownLimiter } from './own-limiter.js';
import { interceptorFor, type ThrottleInterceptorOptions } from './throttle-interceptor.js';

const NAME = 'provideThrottle';
const LIMITER = /* @__PURE__ */ new InjectionToken<Limiter>('Limiter');

const limiterOptions: Expectation = [
  'object',
  'the options of a Limiter, or a function that makes one (to share a Limiter between apps, use throttleInterceptor)',
  (value: object) => !isLimiter(value),
];

/**
 * Gives each app, test or server request a limiter of its own, and sends `HttpClient`'s requests through it. The app
 * is not stable while the limiter has work, and clears it when destroyed.
 *
 * @param limits The limiter's options, or a function that makes a new limiter and may call `inject`.
 * @example
 * providers: [provideHttpClient(), provideThrottle({ concurrency: 4 }, { match: '/api/', maxRetryAfter: 5000 })]
 */
export function provideThrottle(
  limits: LimiterOptions | (() => Limiter),
  httpOptions: ThrottleInterceptorOptions = {},
): EnvironmentProviders {
  const create = typeof limits === 'function' ? limits : factoryOf(limits, httpOptions);

  const start = (): Limiter => {
    const limiter = check(NAME, 'the result of the function', create(), aLimiter);
    const injector = inject(Injector);
    interceptLast(interceptorFor(limiter, httpOptions, () => injector));
    ownLimiter(limiter);
    return limiter;
  };
  const startFirst = (): (() => void) => {
    inject(LIMITER);
    return ignore;
  };
  return makeEnvironmentProviders([
    { provide: LIMITER, useFactory: start },
    // Factories of this token run before any initializer does, so not even an initializer's request gets past us.
    // eslint-disable-next-line @typescript-eslint/no-deprecated -- `provideEnvironmentInitializer` takes no factory.
    { provide: ENVIRONMENT_INITIALIZER, multi: true, useFactory: startFirst },
  ]);
}

function factoryOf(limits: LimiterOptions, httpOptions: ThrottleInterceptorOptions): () => Limiter {
  const { options } = settingsOf(NAME, check(NAME, 'the first argument', limits, limiterOptions));
  if (options.retry !== undefined && httpOptions.retry === undefined) {
    warn(
      `${NAME}: "retry" in the first argument is for the limiter's own tasks, and does not apply to requests. For ` +
        'those it goes in the second: provideThrottle(limits, { retry }).',
    );
  }
  return () => new Limiter(options);
}

/**
 * The limiter of `provideThrottle`.
 *
 * @example
 * readonly stats = limiterStats(injectLimiter());
 */
export function injectLimiter(): Limiter {
  assertInInjectionContext(injectLimiter);
  const limiter = inject(LIMITER, { optional: true });
  if (!limiter) throw new Error("injectLimiter: there is no limiter. Add provideThrottle() to the app's providers");
  return limiter;
}
