import { throwError } from 'rxjs';
import { runIn, type Context } from './context.js';

/** RxJS reports it as it does any error that nobody handles. */
export function reportUnhandled(error: unknown): void {
  throwError(() => error).subscribe();
}

/** Runs one user's code on another's stack: in its own context, and so that what it throws reaches nobody else. */
export function isolate<Args extends unknown[]>(
  context: Context | undefined,
  action: (...args: Args) => void,
  ...args: Args
): void {
  try {
    runIn(context, action, ...args);
  } catch (error) {
    reportUnhandled(error);
  }
}
