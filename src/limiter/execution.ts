import type { ObservableInput } from 'rxjs';
import { isThenable } from '../support/is-thenable.js';
import { NO_VALUE, Run, type RunPolicy } from '../task/run.js';
import type { Task } from '../task/task.js';

export type Work = (task: Task) => unknown;

/** Whoever waits for an execution. One without `next` wants a single result, as a promise does. */
export interface Caller {
  next?: (value: unknown) => void;
  resolve: (lastValue: unknown) => void;
  reject: (error: unknown) => void;
}

/** Work that returns an `ObservableInput`, on behalf of a caller. */
export class Execution extends Run {
  #last: unknown;
  readonly #work: Work;
  readonly #caller: Caller;

  constructor(policy: RunPolicy, work: Work, caller: Caller) {
    super(policy);
    this.#work = work;
    this.#caller = caller;
  }

  protected work(task: Task): ObservableInput<unknown> {
    const work = this.#work;
    return work(task) as ObservableInput<unknown>;
  }

  protected onValue(value: unknown): void {
    this.#last = value;
    this.#caller.next?.(value);
  }

  protected onDone(lastValue: unknown): void {
    if (lastValue !== NO_VALUE) this.onValue(lastValue);
    this.#caller.resolve(this.#last);
  }

  protected onError(error: unknown): void {
    this.#caller.reject(error);
  }
}

export interface CallPolicy extends RunPolicy {
  /** How many of the limiter's calls have a permit and wait for a microtask. Later ones must not start first. */
  readonly resuming: { count: number };
}

/**
 * Work that returns a value or a promise. If it has to wait, it resumes through a promise made by its caller, which
 * carries the caller's async context (`AsyncLocalStorage`, a zone) with no need to import either.
 */
export class PromiseExecution extends Execution {
  #admitted = false;
  #resume: (() => void) | undefined;
  readonly #resuming: { count: number };

  constructor(policy: CallPolicy, work: Work, caller: Caller) {
    super(policy, work, caller);
    this.#resuming = policy.resuming;
  }

  protected override work(task: Task): ObservableInput<unknown> {
    const result = super.work(task);
    return isThenable(result) ? result : [result];
  }

  protected override apply(): void {
    this.#admitted = false;
    if (this.#resuming.count > 0) this.#awaitPermit();
    super.apply();
    if (!this.#admitted && !this.#resume) this.#awaitPermit();
  }

  override admit(): void {
    const resume = this.#resume;
    this.#admitted = true;
    if (!resume) return super.admit();
    this.#resume = undefined;
    this.#resuming.count++;
    resume();
  }

  #awaitPermit(): void {
    void new Promise<void>(resolve => (this.#resume = resolve)).then(() => {
      this.#resuming.count--;
      super.admit();
    });
  }
}
