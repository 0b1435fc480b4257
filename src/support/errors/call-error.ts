import { show } from '../checks.js';
import { SluiceError } from './sluice-error.js';

/** What tells one call from another in a log. */
export interface CallName {
  /** The call's `label`, if it has one. */
  readonly label?: string;
  /** The call's `key`, if it has one. */
  readonly key?: unknown;
}

/** Such as ` (label "save", key 7)`, or nothing. */
export function inBrackets({ label, key }: CallName, where?: string): string {
  const parts = [where, label !== undefined && `label ${show(label)}`, key !== undefined && `key ${show(key)}`];
  const text = parts.filter(Boolean).join(', ');
  return text && ` (${text})`;
}

/** An error that befalls one call, and says which. */
export abstract class CallError extends SluiceError {
  /** The call's `label`, if it has one. */
  declare readonly label?: string;
  /** The call's `key`, if it has one. */
  declare readonly key?: unknown;

  constructor(message: string, call: CallName = {}, where?: string) {
    super(message + inBrackets(call, where));
    this.label = call.label;
    this.key = call.key;
  }
}
