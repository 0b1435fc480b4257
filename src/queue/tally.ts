import { hasEnded, type TaskState } from '../operators/engine/task-state.js';
import type { TaskCounts } from './types.js';

/** Counts states by status, as they come and go. */
export class Tally {
  readonly #byStatus = { waiting: 0, running: 0, retrying: 0, fulfilled: 0, rejected: 0, dropped: 0 };
  /** The sum over those that have not ended. */
  #progress = 0;
  /** Built when it is read. */
  #counts: TaskCounts | undefined;

  get running(): number {
    return this.#byStatus.running;
  }

  /** Those that have an attempt yet to start. */
  get toStart(): number {
    return this.#byStatus.waiting + this.#byStatus.retrying;
  }

  get counts(): TaskCounts {
    if (this.#counts) return this.#counts;
    const { fulfilled, rejected, dropped } = this.#byStatus;
    const ended = fulfilled + rejected + dropped;
    const total = ended + this.running + this.toStart;
    const progress = total && Math.min((ended + Math.max(this.#progress, 0)) / total, 1);
    return (this.#counts = Object.freeze({ total, ...this.#byStatus, progress }));
  }

  replace(from: TaskState | undefined, to: TaskState | undefined): void {
    if (from?.status === to?.status && from?.progress === to?.progress) return;
    this.#counts = undefined;
    if (from) this.#add(from, -1);
    // Rounding errors must not pile up.
    if (this.running + this.#byStatus.retrying === 0) this.#progress = 0;
    if (to) this.#add(to, 1);
  }

  #add(state: TaskState, sign: number): void {
    this.#byStatus[state.status] += sign;
    if (!hasEnded(state)) this.#progress += sign * state.progress;
  }
}
