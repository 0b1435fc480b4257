import type { Context } from '../../support/context.js';
import { isolate } from '../../support/isolate.js';
import { NO_VALUE, type Hearing } from '../../task/call.js';
import { plainResultOf, resultOf } from '../../task/result.js';
import type { Owner } from '../../task/runner.js';
import type { Task } from '../../task/task.js';
import type { OwnOptions } from './options.js';

export type Work = (task: Task) => unknown;

/** Whoever brought the work of a call, and waits for its outcome. */
export interface Caller {
  readonly work: Work;
  readonly hearing: Hearing;
  readonly onExpiry?: OwnOptions['onExpiry'];
  readonly next?: (value: unknown) => void;
  readonly resolve: (lastValue: unknown) => void;
  readonly reject: (error: unknown) => void;
}

/** A call that has been made, as one of its callers holds it. */
export interface Handle {
  readonly start: () => void;
  leave(reason: unknown): void;
}

/** The same, as whoever made it holds it. */
export interface OwnHandle extends Handle {
  raise(priority: number): void;
}

/** For work that returns an `ObservableInput`. */
export const streams: Owner<Caller> = {
  work: ({ work }, task) => resultOf(work(task), 'Limiter.schedule'),
  onValue: (caller, value) => caller.next?.(value),
  onDone(caller, value) {
    if (value !== NO_VALUE) caller.next?.(value);
    caller.resolve(value);
  },
  hearingOf: (caller, isCancelled) => (isCancelled ? 'leaving' : caller.hearing),
  onExpiry: (caller, error, maxWait) => caller.onExpiry?.(error, maxWait),
  onError: (caller, error) => caller.reject(error),
};

/** For work that returns a value or a promise. */
export const promises: Owner<Caller> = {
  ...streams,
  work: ({ work }, task) => plainResultOf(work(task), 'Limiter.run'),
};

/** The same caller, for when others may be on the stack: one that aborts its signal, or shares its call. */
export function shielded(
  { work, hearing, next, resolve, reject }: Caller,
  context: Context | undefined,
  onEnd: () => void,
): Caller {
  const ending = (tell: (result: unknown) => void) => (result: unknown) => {
    onEnd();
    isolate(context, tell, result);
  };
  return {
    work,
    hearing,
    next: next && (value => isolate(context, next, value)),
    resolve: ending(resolve),
    reject: ending(reject),
  };
}
