import { anAmount, check } from '../support/checks.js';
import { checkpoint } from '../support/checkpoint.js';
import type { Call } from './call.js';
import type { Task } from './task.js';

/** The `Task` that work receives. Everything costly in it is made on first use. */
export class Attempt implements Task {
  #controller: AbortController | undefined;
  #aborted: { reason: unknown } | undefined;
  readonly #reservation: Call['reservation'];

  constructor(
    readonly attempt: number,
    reservation?: Call['reservation'],
  ) {
    this.#reservation = reservation;
  }

  get signal(): AbortSignal {
    if (!this.#controller) {
      this.#controller = new AbortController();
      if (this.#aborted) this.#controller.abort(this.#aborted.reason);
    }
    return this.#controller.signal;
  }

  get checkpoint(): Task['checkpoint'] {
    const throwIfAborted = (): void => {
      if (this.#aborted) throw this.signal.reason;
    };
    // Not an async function, which `fakeAsync` cannot drive.
    // Even with no need to pause, the rest of a burst may yet make this task stale.
    return () => (this.#aborted ? new Promise(throwIfAborted) : Promise.resolve(checkpoint(this)).then(throwIfAborted));
  }

  get setWeight(): Task['setWeight'] {
    return weight => {
      check('setWeight', 'weight', weight, anAmount);
      this.#reservation?.setWeight(weight);
    };
  }

  abort(reason: unknown): void {
    this.#aborted ??= { reason };
    this.#controller?.abort(reason);
  }
}
