import type { ObservableInput } from 'rxjs';
import { isThenable } from '../support/is-thenable.js';
import type { Applicant, Pass, Terms } from '../task/gate.js';
import { NO_VALUE, Runner, type Owner, type Run, type RunPolicy } from '../task/runner.js';
import type { Task } from '../task/task.js';
import type { Dispatcher } from './dispatcher.js';
import type { Resumer } from './resumer.js';

export type Work = (task: Task) => unknown;

/** Whoever waits for an execution. */
export interface Caller {
  readonly next?: (value: unknown) => void;
  readonly resolve: (lastValue: unknown) => void;
  readonly reject: (error: unknown) => void;
}

/**
 * One call's work. Not an object literal: V8 learns to put those that outlive a long queue straight into its old
 * generation, where the dead ones keep their promises alive, and a call then costs twice as much.
 */
export class Execution implements Run {
  attempt: Run['attempt'];
  fulfil: Run['fulfil'];
  reject: Run['reject'];
  pass: Pass | undefined;
  /** Lets a waiting promise call go on, in its caller's async context. */
  resume: ((refusal?: Promise<never>) => void) | undefined;
  declare isCancelled?: boolean;
  declare lastValue?: unknown;

  /** A call that waits bare has no `caller` until it resumes. */
  constructor(
    readonly executor: Executor,
    readonly work: Work,
    public caller?: Caller,
  ) {}
}

/**
 * Runs executions under one policy. Given a `resumer`, their work returns a value or a promise, and one that has to
 * wait goes on through it. Otherwise their work returns an `ObservableInput`, and starts in the gate.
 */
export class Executor implements Owner<Execution>, Applicant<Execution> {
  readonly runner: Runner<Execution>;
  readonly #gate: Dispatcher;
  readonly #resumer: Resumer | undefined;

  constructor(gate: Dispatcher, policy: RunPolicy, resumer?: Resumer) {
    this.runner = new Runner(gate.clock, { ...policy, gate }, this);
    this.#gate = gate;
    this.#resumer = resumer;
  }

  start(execution: Execution, terms: Terms): void {
    if (execution.isCancelled) return;
    execution.pass = this.#gate.issue(execution, this, terms);
    this.apply(execution);
  }

  apply(execution: Execution): void {
    const pass = execution.pass as Pass;
    const resumer = this.#resumer;
    if (resumer?.admitted.size) void resumer.suspend(execution);
    pass.enqueue();
    if (pass.isWaiting && !execution.resume) void resumer?.suspend(execution);
  }

  admit(execution: Execution): void {
    if (execution.resume) this.#resumer?.resume(execution);
    else this.runner.begin(execution);
  }

  refuse({ caller, resume }: Execution, error: unknown): void {
    if (caller) caller.reject(error);
    else resume?.(Promise.reject(error));
  }

  work({ work }: Execution, task: Task): ObservableInput<unknown> {
    const result = work(task);
    return (!this.#resumer || isThenable(result) ? result : [result]) as ObservableInput<unknown>;
  }

  onValue(execution: Execution, value: unknown): void {
    execution.lastValue = value;
    execution.caller?.next?.(value);
  }

  onDone(execution: Execution, value: unknown): void {
    const { caller, lastValue } = execution;
    // An execution that waited long is in V8's old generation. Dead or not, it would keep its caller's promise alive.
    execution.caller = undefined;
    if (value !== NO_VALUE) caller?.next?.(value);
    caller?.resolve(value === NO_VALUE ? lastValue : value);
  }

  onError(execution: Execution, error: unknown): void {
    this.refuse(execution, error);
  }
}
