// Tells whether the code that runs now is part of a task, and so must not wait for another call to the same limiter.

import { GATE } from '../support/brands.js';
import type { Limiter } from './limiter.js';

/** The limiter sees only a task's synchronous start. Of the rest, an adapter tells it. `null` is no limiter's task. */
let owner: Limiter | null | undefined;

export function nestingIn(limiter: Limiter): 'start' | 'callback' | undefined {
  if (owner === limiter) return 'callback';
  return owner !== null && limiter[GATE].isInsideTask ? 'start' : undefined;
}

/** For users' code that runs while an adapter's call holds its slot. */
export function insideTask<R>(limiter: Limiter | null, action: () => R): R {
  const before = owner;
  owner = limiter;
  try {
    return action();
  } finally {
    owner = before;
  }
}

/** For telling a caller, which may happen inside the task of a call that was answered at once. */
export function outsideTask(tell: () => void): void {
  insideTask(null, tell);
}
