import { from, isObservable, type ObservableInput, type Subscription } from 'rxjs';
import type { Cancel, Clock } from '../support/clock.js';
import { TaskTimeoutError } from '../support/errors/task-timeout-error.js';
import { isThenable } from '../support/is-thenable.js';
import { listen, unsubscribe } from '../support/listen.js';
import { Attempt } from './attempt.js';
import type { Gate, Pass } from './gate.js';
import type { RetryPolicy } from './retry.js';
import type { Task } from './task.js';

/** The runner's notes on one piece of work. They live on the owner's own record, which saves an object per task. */
export interface Run {
  /** The attempt in progress. */
  attempt: Attempt | undefined;
  pass?: Pass;
  retries?: number;
  isCancelled?: boolean;
  subscription?: Subscription;
  /** Of the timeout, or of the sleep before a retry. */
  cancelTimer?: Cancel;
}

export interface RunPolicy {
  readonly gate?: Gate;
  readonly timeout?: number;
  readonly retry?: RetryPolicy;
  /** Whether the work declares a `task` parameter. */
  readonly takesTask?: boolean;
}

/** Unless a run is cancelled first, it gets exactly one of `onDone` and `onError`. */
export interface Owner<R> {
  readonly work: (run: R, task: Task) => ObservableInput<unknown>;
  readonly onValue: (run: R, value: unknown) => void;
  /** A promise's value comes with its end, so that a subscriber who leaves on that value cancels nothing. */
  readonly onDone: (run: R, lastValue: unknown) => void;
  readonly onError: (run: R, error: unknown) => void;
  /** Asks for the next attempt, after a retry's sleep. */
  readonly apply: (run: R) => void;
}

/** Stands for the last value of work that ended without one in hand. */
export const NO_VALUE = Symbol();

/** Returns the function that makes one attempt at a run, and sees it through to its outcome or its retry. */
export function runner<R extends Run>(
  clock: Clock,
  { gate, timeout, retry, takesTask }: RunPolicy,
  { work, onValue, onDone, onError, apply }: Owner<R>,
): (run: R) => void {
  function begin(run: R): void {
    const { pass, retries = 0 } = run;
    const attempt = (run.attempt = new Attempt(retries + 1, pass?.use(), takesTask));
    if (timeout) run.cancelTimer = clock.after(timeout, () => timeOut(run, attempt, new TaskTimeoutError(timeout)));
    try {
      const result = work(run, attempt);
      if (result instanceof Promise) attach(run, attempt, result);
      else follow(run, attempt, result);
    } catch (error) {
      end(run, attempt, true, error);
    }
    pass?.started();
  }

  function attach(run: R, attempt: Attempt, promise: Promise<unknown>): void {
    promise.then(
      value => end(run, attempt, false, value),
      (error: unknown) => end(run, attempt, true, error),
    );
  }

  function follow(run: R, attempt: Attempt, result: ObservableInput<unknown>): void {
    if (isThenable(result) && !isObservable(result)) return attach(run, attempt, Promise.resolve(result));
    // A plain value in a wrapper, as `rateLimit` and `limiter.run` send: like a promise's, it comes with its end.
    if (Array.isArray(result) && result.length === 1) return end(run, attempt, false, result[0]);
    if (run.isCancelled) return end(run, attempt, false, NO_VALUE);

    let outcome: unknown = NO_VALUE;
    const observer = { next: (value: unknown) => onValue(run, value), error: (error: unknown) => (outcome = error) };
    // Added last, so that whatever follows this attempt starts after its teardown.
    listen(from(result), observer, subscription => (run.subscription = subscription)).add(() =>
      end(run, attempt, outcome !== NO_VALUE, outcome),
    );
  }

  function timeOut(run: R, attempt: Attempt, error: TaskTimeoutError): void {
    run.attempt = undefined;
    run.pass?.timedOut();
    stop(run, attempt, error);
    end(run, undefined, true, error);
  }

  function end(run: R, attempt: Attempt | undefined, failed: boolean, result: unknown): void {
    if (attempt !== run.attempt) return;
    run.attempt = undefined;
    run.cancelTimer?.();
    // The freed slot must wait for the outcome, which may cancel the very waiter that would take it.
    gate?.lock();
    if (run.isCancelled) {
      run.pass?.close('dropped');
    } else if (failed) {
      retryOrGiveUp(run, result);
    } else {
      run.pass?.close('completed');
      onDone(run, result);
    }
    gate?.unlock();
  }

  function retryOrGiveUp(run: R, error: unknown): void {
    let delay: number | undefined;
    try {
      delay = retry?.(error, (run.retries = (run.retries ?? 0) + 1));
    } catch (fault) {
      error = fault;
    }
    if (run.isCancelled) return;
    if (delay === undefined) {
      run.pass?.close('failed');
      onError(run, error);
    } else {
      run.pass?.rest();
      run.cancelTimer = clock.after(delay, () => apply(run));
    }
  }

  return begin;
}

/** A promise cannot be stopped, so it keeps its permit until it settles or times out. */
export function cancel(run: Run, reason?: unknown): void {
  const { attempt, pass } = run;
  run.isCancelled = true;
  if (!attempt || !pass) run.cancelTimer?.();
  if (attempt) stop(run, attempt, reason);
  else pass?.close('dropped');
}

function stop(run: Run, attempt: Attempt, reason: unknown): void {
  unsubscribe(run.subscription);
  attempt.abort(reason);
}
