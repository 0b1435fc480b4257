/** What a running piece of work is told, and can do, about its own attempt. Safe to destructure. */
export interface Task {
  /** Aborts on cancel or timeout, never after success. It is made on first read. */
  readonly signal: AbortSignal;
  /** Counts from 1. */
  readonly attempt: number;
  /** For CPU-bound loops: after about 8 ms of work, lets I/O and input run. Rejects once aborted. */
  readonly checkpoint: () => Promise<void>;
  /** Corrects the cost charged to the limiter, once the true cost is known. */
  readonly setWeight: (weight: number) => void;
}
