import { anAmount, check } from '../support/checks.js';
import { isYielding, nextTurnOfEventLoop } from './event-loop.js';
import type { Weighable } from './gate.js';
import type { Task } from './task.js';

const TIME_SLICE = 8;

/** The abort reason of an attempt that has not been aborted. */
const LIVE = Symbol();

/** The `Task` that work receives. Everything costly in it is made on first use. */
export class Attempt implements Task {
  #controller: AbortController | undefined;
  #abortReason: unknown = LIVE;
  #sliceEnd: number;
  readonly #charge: Weighable | undefined;

  /** Reading the time is a fair part of a small task's cost, so only work that takes a `task` is `timed`. */
  constructor(
    readonly attempt: number,
    charge: Weighable | undefined,
    timed = false,
  ) {
    this.#charge = charge;
    this.#sliceEnd = timed ? performance.now() + TIME_SLICE : 0;
  }

  get signal(): AbortSignal {
    if (!this.#controller) {
      this.#controller = new AbortController();
      if (this.#abortReason !== LIVE) this.#controller.abort(this.#abortReason);
    }
    return this.#controller.signal;
  }

  get checkpoint(): Task['checkpoint'] {
    return async () => {
      if (this.#abortReason === LIVE && (isYielding() || performance.now() >= this.#sliceEnd)) {
        await nextTurnOfEventLoop();
        this.#sliceEnd = performance.now() + TIME_SLICE;
      }
      if (this.#abortReason !== LIVE) throw this.signal.reason;
    };
  }

  get setWeight(): Task['setWeight'] {
    return weight => {
      check('setWeight', 'weight', weight, anAmount);
      this.#charge?.setWeight(weight);
    };
  }

  abort(reason: unknown): void {
    if (this.#abortReason === LIVE) this.#abortReason = reason;
    this.#controller?.abort(reason);
  }
}
