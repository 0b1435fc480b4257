/** What a running piece of work is told, and can do, about its own attempt. Safe to destructure, but not to spread. */
export interface Task {
  /** Aborts on cancel, timeout or retry, never after success. It is made on first read. */
  readonly signal: AbortSignal;
  /** Counts from 1. */
  readonly attempt: number;
  /** For CPU-bound loops: lets I/O and input run about every 8 ms, counted across all tasks. Rejects once aborted. */
  readonly checkpoint: () => Promise<void>;
  /** Corrects the cost charged to the limiter, once the true cost is known. */
  readonly setWeight: (weight: number) => void;
  /** See `ProgressTask`, where it is certain to be there. */
  readonly setProgress?: (fraction: number) => void;
}

/** The `task` that an operator or a `taskQueue` gives. It can also say how far its attempt has come. */
export interface ProgressTask extends Task {
  /** Sets the `progress` of the value's `TaskState`. It is clamped to between 0 and 1, and NaN is ignored. */
  readonly setProgress: (fraction: number) => void;
}
