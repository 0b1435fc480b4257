import { SluiceError } from './sluice-error.js';

/** More would have been waiting than `maxQueue` allows. */
export class QueueOverflowError extends SluiceError {
  static override readonly id = 'QueueOverflowError';

  constructor(
    where: string,
    readonly maxQueue: number,
    remedies = "Slow the source with a valve, raise maxQueue, or set overflow to 'drop-oldest' or 'drop-newest'",
  ) {
    super(`${where}: the queue is full (maxQueue is ${maxQueue}). ${remedies}`);
  }
}
