import type { Traits } from './traits.js';

/** One attempt, from when it is sent until it has an answer. */
export interface Flight {
  readonly sentAt: number;
  readonly traits: Traits;
  readonly maxRetryAfter: number;
}

/** `'served'` by the server itself, `'refused'`, `'failed'` in a way that says nothing of limits, or `'cancelled'`. */
export type Landing = 'served' | 'refused' | 'failed' | 'cancelled';
