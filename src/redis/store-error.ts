import { SluiceError } from '../support/errors/sluice-error.js';

const messages = {
  unavailable: 'Redis cannot be reached',
  'lease-lost': "the task's permit has lapsed, and another process may hold it",
  closed: 'the store is closed',
};

/** A shared permit could not be had, or could not be kept. */
export class StoreError extends SluiceError {
  static override readonly id = 'StoreError';

  constructor(
    readonly problem: keyof typeof messages,
    cause?: unknown,
  ) {
    const detail = cause instanceof Error ? ` (${cause.message})` : '';
    super(`RedisStore: ${messages[problem]}${detail}`, cause === undefined ? undefined : { cause });
  }
}
