import { SluiceError } from './sluice-error.js';

/** A call waited at a limiter for its whole `maxWait`, and never started. */
export class WaitTimeoutError extends SluiceError {
  static override readonly id = 'WaitTimeoutError';

  constructor(readonly maxWait: number) {
    super(`The call could not start within its maxWait of ${maxWait} ms`);
  }
}
