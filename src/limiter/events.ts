/** What a limiter's `events$` emits. */
export type LimiterEvent =
  /** An attempt got its permit; or failed, and will be tried again; or timed out. */
  | { type: 'start' | 'retry' | 'timeout'; key: unknown }
  /** A call ended. `'dropped'` covers every call that was cancelled or turned away. */
  | { type: 'completed' | 'failed' | 'dropped'; key: unknown }
  /** `duration` is Infinity for `pause()`. */
  | { type: 'pause'; key: unknown; duration: number }
  /** A pause ended; or nothing runs or waits any more. */
  | { type: 'resume' | 'idle' }
  /** The store cannot be reached. */
  | { type: 'outage'; error: unknown }
  /** The store can be reached again. */
  | { type: 'recovery' }
  /** The store works, but less well than it could. `error` says why. */
  | { type: 'degraded'; error: unknown }
  /** A running task's permit lapsed in the store. */
  | { type: 'lease-lost'; key: unknown }
  /** Another process has different limits under the same name. */
  | { type: 'mismatch' };
