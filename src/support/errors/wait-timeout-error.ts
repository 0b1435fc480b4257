import { CallError, type CallName } from './call-error.js';

/** A call waited at a limiter for its whole `maxWait`, and never started. */
export class WaitTimeoutError extends CallError {
  static override readonly id = 'WaitTimeoutError';

  constructor(
    /** How long the call waited, in ms. */
    readonly maxWait: number,
    call?: CallName,
  ) {
    super(`The call could not start within its maxWait of ${maxWait} ms`, call);
  }
}
