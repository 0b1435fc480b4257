/** Has a guard, and makes each change under it. */
export interface Guarded {
  atomically(change: () => void): void;
}

/**
 * Makes re-entrancy safe. Each change to some state goes through `run`, and only the outermost one goes on to `react`,
 * again and again until nothing more has changed. So callbacks may call back in, and the stack stays flat.
 */
export class Guard {
  #depth = 0;
  #hasChanged = false;
  readonly #react: () => void;

  constructor(react: () => void) {
    this.#react = react;
  }

  /** If `change` throws, the reaction still comes first. Its arguments spare a closure where every value passes. */
  run<Args extends unknown[]>(change?: (...args: Args) => void, ...args: Args): void {
    this.#depth++;
    try {
      change?.(...args);
    } finally {
      this.#hasChanged = true;
      try {
        while (this.#depth === 1 && this.#hasChanged) {
          this.#hasChanged = false;
          this.#react();
        }
      } finally {
        this.#depth--;
      }
    }
  }
}
