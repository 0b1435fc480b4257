import type { Context } from '../../support/context.js';
import { isolate } from '../../support/isolate.js';
import { NO_VALUE, type Call, type Gate, type Hearing } from '../../task/call.js';
import { plainResultOf, resultOf } from '../../task/result.js';
import type { Owner, Runner } from '../../task/runner.js';
import type { Task } from '../../task/task.js';
import type { OwnOptions } from './options.js';

export type Work = (task: Task) => unknown;

/** Whoever brought the work of a call, and waits for its outcome. */
export interface Caller {
  readonly work: Work;
  readonly hearing: Hearing;
  readonly onExpiry?: OwnOptions['onExpiry'];
  next?(value: unknown): void;
  resolve(lastValue: unknown): void;
  reject(error: unknown): void;
}

/** A call that is made and not yet started, as one of its callers holds it. */
export interface Prepared {
  start(): void;
  leave(reason?: unknown): void;
  /** From now on, its signal ends nothing. */
  ignoreSignal?(): void;
}

/** The same, as whoever made it holds it. */
export class Handle implements Prepared {
  constructor(
    readonly runner: Runner<Caller>,
    readonly gate: Gate,
    readonly call: Call<Caller>,
  ) {}

  start(): void {
    this.runner.submit(this.call);
  }

  leave(reason?: unknown): void {
    this.runner.cancel(this.call, reason);
  }

  raise(priority: number): void {
    this.gate.raise(this.call, priority);
  }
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
export function shielded(caller: Caller, context: Context | undefined, onEnd: () => void): Caller {
  const tell = (method: 'next' | 'resolve' | 'reject', news: unknown): void => {
    if (method !== 'next') onEnd();
    isolate(context, () => caller[method]?.(news));
  };
  return {
    work: caller.work,
    hearing: caller.hearing,
    next: value => tell('next', value),
    resolve: value => tell('resolve', value),
    reject: error => tell('reject', error),
  };
}
