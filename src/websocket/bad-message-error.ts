import { SluiceError } from '../support/errors/sluice-error.js';
import type { Frame } from './socket/socket-like.js';

/** A message could not be parsed, and there was no `onBadMessage`. `cause` is the parser's error. */
export class BadMessageError extends SluiceError {
  static override readonly id = 'BadMessageError';

  constructor(
    readonly data: Frame,
    cause: unknown,
  ) {
    super(`A message could not be parsed: ${cause instanceof Error ? cause.message : String(cause)}`, { cause });
  }
}
