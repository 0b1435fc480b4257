// All that this package's own adapters, such as `throttledFetch`, may ask of a limiter beyond its public methods.

import { GATE, OWN_OPTIONS } from '../support/brands.js';
import type { Cancel, Clock } from '../support/clock.js';
import type { Caller, Prepared } from './calls/caller.js';
import { PREPARE } from './calls/prepare.js';
import type { CallOptions, OwnCallOptions, OwnOptions } from './calls/options.js';
import type { Limiter } from './limiter.js';

export { insideTask, nestingIn, outsideTask } from './nesting.js';
export type { Caller, Prepared };

export interface LimiterControls {
  readonly clock: Clock;
  /** Nothing starts during `change`, so that its several steps count as one. */
  atomically(change: () => void): void;
  /** Calls back as `close()` begins, while calls can still be made. */
  beforeClose(action: () => void): Cancel;
  /** Shows a pause that holders apply to some of the key's calls. A store's users pause the whole key for `shared` ms. */
  notePause(duration: number, key: unknown, shared: number): void;
}

export function controlsOf(limiter: Limiter): LimiterControls {
  return limiter[GATE];
}

/** As a subscription to `schedule`, with no observable or closures to keep. There is no call if its signal has aborted already. */
export function prepareCall(
  limiter: Limiter,
  caller: Caller,
  options: CallOptions,
  own: OwnOptions,
): Prepared | undefined {
  return limiter[PREPARE](caller, withOwnOptions(options, own));
}

/** The options of a call, with those that only we may give. */
export function withOwnOptions(options: CallOptions, own: OwnOptions): OwnCallOptions {
  return { ...options, [OWN_OPTIONS]: own };
}
