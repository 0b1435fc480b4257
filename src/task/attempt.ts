import { anAmount, check } from '../support/checks.js';
import { checkpoint } from '../support/checkpoint.js';
import type { Call } from './call.js';
import type { ProgressTask, Task } from './task.js';

/** The `Task` that work receives. Everything costly in it is made on first use. */
export class Attempt implements ProgressTask {
  #controller: AbortController | undefined;
  #hasCheckpoints = false;
  #aborted: { reason: unknown } | undefined;
  readonly #call: Call | undefined;
  /** Not the call's, which a later attempt replaces. */
  readonly #reservation: Call['reservation'];

  constructor(
    readonly attempt: number,
    call?: Call,
  ) {
    this.#call = call;
    this.#reservation = call?.reservation;
  }

  /** Whether the work has asked for its signal or a checkpoint, and so can be stopped. */
  get isListening(): boolean {
    return !!this.#controller || this.#hasCheckpoints;
  }

  get signal(): AbortSignal {
    if (!this.#controller) {
      this.#controller = new AbortController();
      if (this.#aborted) this.#controller.abort(this.#aborted.reason);
    }
    return this.#controller.signal;
  }

  get checkpoint(): Task['checkpoint'] {
    this.#hasCheckpoints = true;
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

  get setProgress(): ProgressTask['setProgress'] {
    return fraction => {
      const call = this.#call;
      const progress = Math.min(Math.max(fraction, 0), 1);
      if (call?.attempt === this && !Number.isNaN(progress)) call.runner.owner.onProgress?.(call.subject, progress);
    };
  }

  abort(reason: unknown): void {
    this.#aborted ??= { reason };
    this.#controller?.abort(reason);
  }
}
