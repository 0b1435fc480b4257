import { anAmount, check } from '../support/checks.js';
import { checkpoint } from '../support/event-loop.js';
import type { Call } from './call.js';
import type { Task } from './task.js';

/** The `Task` that work receives. Everything costly in it is made on first use. */
export class Attempt implements Task {
  #controller: AbortController | undefined;
  #aborted: { reason: unknown } | undefined;
  readonly #permit: Call['permit'];

  constructor(
    readonly attempt: number,
    permit?: Call['permit'],
  ) {
    this.#permit = permit;
  }

  get signal(): AbortSignal {
    if (!this.#controller) {
      this.#controller = new AbortController();
      if (this.#aborted) this.#controller.abort(this.#aborted.reason);
    }
    return this.#controller.signal;
  }

  get checkpoint(): Task['checkpoint'] {
    return async () => {
      const turn = !this.#aborted && checkpoint();
      if (turn) await turn;
      if (this.#aborted) throw this.signal.reason;
    };
  }

  get setWeight(): Task['setWeight'] {
    return weight => {
      check('setWeight', 'weight', weight, anAmount);
      this.#permit?.setWeight(weight);
    };
  }

  abort(reason: unknown): void {
    this.#aborted ??= { reason };
    this.#controller?.abort(reason);
  }
}
