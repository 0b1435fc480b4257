import { controlsOf } from '../../limiter/adapters.js';
import type { Limiter } from '../../limiter/limiter.js';
import { CacheAge } from '../headers/cache-age.js';
import { Pacers } from '../pacing/pacers.js';
import { Writes } from './writes.js';

/** What all clients of one limiter know. */
export interface Shared {
  readonly pacers: Pacers;
  readonly writes: Writes;
  readonly cacheAge: CacheAge;
}

const byLimiter = new WeakMap<Limiter, Shared>();

export function sharedBy(limiter: Limiter): Shared {
  let shared = byLimiter.get(limiter);
  if (!shared) {
    shared = { pacers: new Pacers(limiter), writes: new Writes(controlsOf(limiter).clock), cacheAge: new CacheAge() };
    byLimiter.set(limiter, shared);
  }
  return shared;
}
