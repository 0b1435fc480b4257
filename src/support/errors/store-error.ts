import { isError } from '../realms.js';
import { SluiceError } from './sluice-error.js';

/** How a store's errors name it, and the place where it keeps the limits. */
export interface StoreNames {
  /** The store's class, such as `RedisStore`. */
  readonly store: string;
  /** Where it keeps the limits, such as Redis. */
  readonly place: string;
  /** What is wrong with that place. Default: it cannot be reached. */
  readonly trouble?: string;
}

export const REDIS: StoreNames = { store: 'RedisStore', place: 'Redis' };

/** A shared permit could not be had, or could not be kept. */
export class StoreError extends SluiceError {
  static override readonly id = 'StoreError';

  constructor(
    /** The store cannot be used, a running task's permit has lapsed, or the store was closed. */
    readonly problem: 'unavailable' | 'lease-lost' | 'closed',
    cause?: unknown,
    { store, place, trouble = 'cannot be reached' }: StoreNames = REDIS,
  ) {
    const messages = {
      unavailable: `${place} ${trouble}`,
      'lease-lost': "the task's permit has lapsed, and another process may hold it",
      closed: 'the store is closed',
    };
    const detail = isError(cause) ? ` (${cause.message})` : '';
    super(`${store}: ${messages[problem]}${detail}`, cause === undefined ? undefined : { cause });
  }
}
