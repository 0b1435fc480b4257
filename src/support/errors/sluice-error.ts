import { ERROR } from '../brands.js';

/** Gives each error a `name` that survives minifying, and an `instanceof` that holds across copies of the package. */
export abstract class SluiceError extends Error {
  /** The `name` of this class's errors. */
  declare static readonly id: string;

  /** Makes `instanceof` hold for an error from another copy of the package. */
  static override [Symbol.hasInstance](value: unknown): boolean {
    // A user's subclass inherits `id`, and must not match every error of ours.
    if (!Object.hasOwn(this, 'id')) return super[Symbol.hasInstance](value);
    return (value as { [ERROR]?: string } | null | undefined)?.[ERROR] === this.id;
  }

  constructor(message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.name = new.target.id;
    Object.defineProperty(this, ERROR, { value: this.name });
  }
}
