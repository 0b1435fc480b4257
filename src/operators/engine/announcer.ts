import { Deque } from '../../support/deque.js';
import { atomically } from '../../task/call.js';
import type { Plan } from './plan.js';
import { nextState, type TaskState } from './task-state.js';

/** Keeps new states until the books are straight, and then gives them to `onState`, in order and one at a time. */
export class Announcer<T> {
  #isTelling = false;
  readonly #news = new Deque<TaskState>();
  readonly #plan: Plan<T>;
  readonly #onFault: (error: unknown) => void;

  constructor(plan: Plan<T>, onFault: (error: unknown) => void) {
    this.#plan = plan;
    this.#onFault = onFault;
  }

  note(state: TaskState, value: T): void {
    Object.freeze(state);
    this.#news.push(this.#plan.noteState?.(state, value) ?? state);
  }

  /** A value whose callback throws never gets a job. It fails the stream, or is dropped if that is over. */
  noteRefused(value: T, index: number, error: unknown, isOver: boolean): void {
    const first = this.#plan.firstState(value, index);
    this.note(isOver ? nextState(first, 'dropped', 'cancelled') : nextState(first, 'rejected', error), value);
  }

  /** Nothing starts at the limiter meanwhile, so a listener always hears `'running'` before the work is called. */
  tell(): void {
    if (!this.#isTelling && this.#news.size > 0) atomically(this.#plan.gate, this.#tellAll);
  }

  readonly #tellAll = (): void => {
    this.#isTelling = true;
    while (this.#news.size > 0) {
      try {
        this.#plan.onState?.(this.#news.shift());
      } catch (error) {
        this.#onFault(error);
      }
    }
    this.#isTelling = false;
  };
}
