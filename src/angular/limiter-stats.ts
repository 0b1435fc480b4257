import type { Signal } from '@angular/core';
import type { Limiter } from '../limiter/limiter.js';
import type { LimiterStats } from '../limiter/monitor.js';
import { aLimiter, check } from '../support/checks.js';
import { injectorFor, signalOf, type InjectorOptions } from './signal-of.js';

/**
 * A limiter's figures as a signal.
 *
 * @example
 * readonly stats = limiterStats(this.limiter); // {{ stats().waiting }} waiting
 */
export function limiterStats(limiter: Limiter, options: InjectorOptions = {}): Signal<LimiterStats> {
  check('limiterStats', 'limiter', limiter, aLimiter);
  return signalOf(limiter.stats$, limiter.stats(), injectorFor(limiterStats, options));
}
