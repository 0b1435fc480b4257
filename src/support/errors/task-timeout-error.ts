import { SluiceError } from './sluice-error.js';

/** An attempt ran for longer than its `timeout`. */
export class TaskTimeoutError extends SluiceError {
  static override readonly id = 'TaskTimeoutError';

  constructor(readonly timeout: number) {
    super(`The task did not finish within its timeout of ${timeout} ms`);
  }
}
