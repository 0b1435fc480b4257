import { CallError, type CallName } from './call-error.js';

/** An attempt ran for longer than its `timeout`. */
export class TaskTimeoutError extends CallError {
  static override readonly id = 'TaskTimeoutError';

  constructor(
    /** The timeout that ran out, in ms. */
    readonly timeout: number,
    where?: string,
    call?: CallName,
  ) {
    super(`The task did not finish within its timeout of ${timeout} ms`, call, where);
  }
}
