import { CallError, type CallName } from './call-error.js';

/** More would have been waiting than `maxQueue` allows. */
export class QueueOverflowError extends CallError {
  static override readonly id = 'QueueOverflowError';

  constructor(
    where: string,
    /** The limit that was reached. */
    readonly maxQueue: number,
    remedies = "Slow the source with a valve, raise maxQueue, or set overflow to 'drop-oldest' or 'drop-newest'",
    call?: CallName,
  ) {
    super(`${where}: the queue is full (maxQueue is ${maxQueue}). ${remedies}`, call);
  }
}
