import type { ObservableInput } from 'rxjs';
import { isThenable } from '../support/is-thenable.js';
import type { Applicant, Pass, Terms } from '../task/gate.js';
import { NO_VALUE, Runner, type Owner, type Run, type RunPolicy } from '../task/runner.js';
import type { Task } from '../task/task.js';
import type { Dispatcher } from './dispatcher.js';

export type Work = (task: Task) => unknown;

/** Whoever waits for an execution. */
export interface Caller {
  readonly next?: (value: unknown) => void;
  readonly resolve: (lastValue: unknown) => void;
  readonly reject: (error: unknown) => void;
}

/** One call's work. */
export interface Execution extends Run {
  readonly work: Work;
  /** Missing while the call waits, if `runBare` made it. */
  caller: Caller | undefined;
  /** Lets a waiting promise call go on, in its caller's async context. */
  resume: ((execution: Execution | Promise<never>) => void) | undefined;
  lastValue?: unknown;
}

/** How many of a limiter's calls have a permit and wait for a microtask. Later calls must not start before them. */
export interface Resuming {
  count: number;
}

export function executionOf(work: Work, caller: Caller | undefined): Execution {
  return { work, caller, resume: undefined, attempt: undefined, fulfil: undefined, reject: undefined, pass: undefined };
}

/**
 * Runs executions under one policy. Given `resuming`, their work returns a value or a promise, and one that has to
 * wait goes on through a promise made by its caller. That carries the caller's async context (`AsyncLocalStorage`,
 * a zone) with no need to import either. Otherwise their work returns an `ObservableInput`, and starts in the gate.
 */
export class Executor implements Owner<Execution>, Applicant<Execution> {
  readonly #gate: Dispatcher;
  readonly #runner: Runner<Execution>;
  readonly #resuming: Resuming | undefined;

  constructor(gate: Dispatcher, policy: RunPolicy, resuming?: Resuming) {
    this.#gate = gate;
    this.#runner = new Runner(gate.clock, { ...policy, gate }, this);
    this.#resuming = resuming;
  }

  start(execution: Execution, terms: Terms): void {
    if (execution.isCancelled) return;
    execution.pass = this.#gate.issue(execution, this, terms);
    this.apply(execution);
  }

  /** For a promise call that `BareRuns` has room for. The promise through which it resumes is also its result. */
  runBare(work: Work): Promise<unknown> {
    const execution = executionOf(work, undefined);
    const result = this.#suspend(execution);
    this.#gate.bare.add(execution, this);
    return result;
  }

  apply(execution: Execution): void {
    const pass = execution.pass as Pass;
    if (this.#resuming?.count) void this.#suspend(execution);
    pass.enqueue();
    if (this.#resuming && pass.isWaiting && !execution.resume) void this.#suspend(execution);
  }

  admit(execution: Execution): void {
    if (!this.#resuming || !execution.resume) return this.#runner.begin(execution);
    this.#resuming.count++;
    execution.resume(execution);
    execution.resume = undefined;
  }

  refuse({ caller, resume }: Execution, error: unknown): void {
    if (caller) caller.reject(error);
    else resume?.(Promise.reject(error));
  }

  work({ work }: Execution, task: Task): ObservableInput<unknown> {
    const result = work(task);
    return (!this.#resuming || isThenable(result) ? result : [result]) as ObservableInput<unknown>;
  }

  onValue(execution: Execution, value: unknown): void {
    execution.lastValue = value;
    execution.caller?.next?.(value);
  }

  onDone({ caller, lastValue }: Execution, value: unknown): void {
    if (value !== NO_VALUE) caller?.next?.(value);
    caller?.resolve(value === NO_VALUE ? lastValue : value);
  }

  onError(execution: Execution, error: unknown): void {
    this.refuse(execution, error);
  }

  #suspend(execution: Execution): Promise<unknown> {
    return new Promise<Execution>(resolve => (execution.resume = resolve)).then(this.#goOn);
  }

  /** The promise of `#suspend` adopts this, and so lends its own `resolve` and `reject`. */
  readonly #goOn = (execution: Execution): unknown => ({
    then: (resolve: Caller['resolve'], reject: Caller['reject']) => {
      (this.#resuming as Resuming).count--;
      execution.caller ??= { resolve, reject };
      if (!execution.isCancelled) this.#runner.begin(execution);
    },
  });
}
