import { NO_VALUE } from '../../task/call.js';

/**
 * ```text
 * waiting → running ⇄ retrying
 *              ↓
 * fulfilled, rejected or dropped     the last two from any of the three
 * ```
 */
export type TaskStatus = 'waiting' | 'running' | 'retrying' | 'fulfilled' | 'rejected' | 'dropped';

/** How the work for one value stands. Each change makes a new object. */
export interface TaskState<T = unknown, R = unknown> {
  /** The value that the task is for. */
  readonly input: T;
  /** Its position in the source, from 0. */
  readonly index: number;
  /**
   * `'waiting'` in a queue, a debounce or the limiter; `'running'`; `'retrying'` between attempts; and in the end exactly
   * one of `'fulfilled'`, `'rejected'` and `'dropped'`.
   */
  readonly status: TaskStatus;
  /** How many attempts have started. */
  readonly attempt: number;
  /** From 0 to 1, as `task.setProgress` said. It is 0 as each attempt starts, and 1 once fulfilled. */
  readonly progress: number;
  /** The task's last result, if it has given one and has not failed. */
  readonly value?: R;
  /** The error when `'retrying'` or `'rejected'`, and the `DropReason` when `'dropped'`. */
  readonly reason?: unknown;
}

export function firstState<T>(input: T, index: number): TaskState<T, never> {
  return { input, index, status: 'waiting', attempt: 0, progress: 0 };
}

/** `detail` is the reason, or for `'fulfilled'` a result that came with the end. */
export function nextState<T>(state: TaskState<T>, status: TaskStatus, detail: unknown): TaskState<T> {
  const { input, index, attempt, progress } = state;
  if (status === 'running') return { input, index, status, attempt: attempt + 1, progress: 0 };
  if (status !== 'fulfilled') return { input, index, status, attempt, progress, reason: detail };
  if (detail === NO_VALUE && !('value' in state)) return { input, index, status, attempt, progress: 1 };
  return { input, index, status, attempt, progress: 1, value: detail === NO_VALUE ? state.value : detail };
}

export function hasEnded({ status }: TaskState): boolean {
  return status === 'fulfilled' || status === 'rejected' || status === 'dropped';
}

/** Whether `latestOnly` chose another value over this one. */
export function wasPassedOver({ status, reason }: TaskState): boolean {
  return status === 'dropped' && (reason === 'superseded' || reason === 'busy');
}
