import type { ObservableInput } from 'rxjs';
import type { Clock } from '../support/clock.js';
import { isThenable } from '../support/is-thenable.js';
import type { Applicant, Pass, Terms } from '../task/gate.js';
import { NO_VALUE, runner, type Run, type RunPolicy } from '../task/runner.js';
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

export interface Executor {
  start(execution: Execution, terms: Terms): void;
  /** For a promise call that `BareRuns` has room for. The promise through which it resumes is also its result. */
  runBare(work: Work): Promise<unknown>;
}

/** How many of a limiter's calls have a permit and wait for a microtask. Later calls must not start before them. */
export interface Resuming {
  count: number;
}

export function executionOf(work: Work, caller: Caller | undefined): Execution {
  return { work, caller, resume: undefined, attempt: undefined, pass: undefined };
}

/**
 * Runs executions under one policy. Given `resuming`, their work returns a value or a promise, and one that has to
 * wait goes on through a promise made by its caller. That carries the caller's async context (`AsyncLocalStorage`,
 * a zone) with no need to import either. Otherwise their work returns an `ObservableInput`, and starts in the gate.
 */
export function executor(clock: Clock, policy: RunPolicy & { gate: Dispatcher }, resuming?: Resuming): Executor {
  const begin = runner<Execution>(clock, policy, { work: perform, onValue, onDone, onError: refuse, apply });
  const applicant: Applicant<Execution> = { admit, refuse };

  function perform({ work }: Execution, task: Task): ObservableInput<unknown> {
    const result = work(task);
    return (!resuming || isThenable(result) ? result : [result]) as ObservableInput<unknown>;
  }

  function onValue(execution: Execution, value: unknown): void {
    execution.lastValue = value;
    execution.caller?.next?.(value);
  }

  function onDone({ caller, lastValue }: Execution, value: unknown): void {
    if (value !== NO_VALUE) caller?.next?.(value);
    caller?.resolve(value === NO_VALUE ? lastValue : value);
  }

  function refuse({ caller, resume }: Execution, error: unknown): void {
    if (caller) caller.reject(error);
    else resume?.(Promise.reject(error));
  }

  function apply(execution: Execution): void {
    const pass = execution.pass as Pass;
    if (resuming?.count) void suspend(execution);
    pass.enqueue();
    if (resuming && pass.isWaiting && !execution.resume) void suspend(execution);
  }

  function admit(execution: Execution): void {
    if (!resuming || !execution.resume) return begin(execution);
    resuming.count++;
    execution.resume(execution);
    execution.resume = undefined;
  }

  function suspend(execution: Execution): Promise<unknown> {
    return new Promise<Execution>(resolve => (execution.resume = resolve)).then(goOn);
  }

  /** The promise of `suspend` adopts this, and so lends its own `resolve` and `reject`. */
  function goOn(execution: Execution): unknown {
    return {
      then(resolve: Caller['resolve'], reject: Caller['reject']) {
        (resuming as Resuming).count--;
        execution.caller ??= { resolve, reject };
        if (!execution.isCancelled) begin(execution);
      },
    };
  }

  return {
    start(execution, terms) {
      if (execution.isCancelled) return;
      execution.pass = policy.gate.issue(execution, applicant, terms);
      apply(execution);
    },
    runBare(work) {
      const execution = executionOf(work, undefined);
      const result = suspend(execution);
      policy.gate.bare.add(execution, applicant);
      return result;
    },
  };
}
