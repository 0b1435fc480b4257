import { Deque } from '../support/deque.js';
import type { Caller, Execution } from './executor.js';

/**
 * Lets a waiting promise call go on in its caller's async context (`AsyncLocalStorage`, a zone), with no need to
 * import either: it goes on through a promise that its caller made.
 */
export class Resumer {
  /** Calls that have a permit and wait for a microtask. Later calls must not start before them. */
  readonly admitted = new Deque<Execution>();

  /** Each promise of `suspend` adopts this in turn, and so lends its own `resolve` and `reject`. */
  readonly #next = {
    then: (resolve: Caller['resolve'], reject: Caller['reject']) => {
      const execution = this.admitted.shift();
      execution.caller ??= { resolve, reject };
      if (!execution.isCancelled) execution.executor.runner.begin(execution);
    },
  };
  readonly #adoptNext = (): unknown => this.#next;

  /** Unless the execution has a caller, the promise settles with its outcome. */
  suspend(execution: Execution): Promise<unknown> {
    return new Promise<void>(resolve => (execution.resume = resolve)).then(this.#adoptNext);
  }

  resume(execution: Execution): void {
    this.admitted.push(execution);
    execution.resume?.();
    execution.resume = undefined;
  }
}
