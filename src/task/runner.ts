import { from, isObservable, type ObservableInput, type Subscription } from 'rxjs';
import type { Cancel, Clock } from '../support/clock.js';
import { TaskTimeoutError } from '../support/errors/task-timeout-error.js';
import { isThenable } from '../support/is-thenable.js';
import { Listener, unsubscribe } from '../support/listener.js';
import { Attempt } from './attempt.js';
import type { Gate, Pass } from './gate.js';
import type { RetryPolicy } from './retry.js';
import type { Task } from './task.js';

/** The runner's notes on one piece of work. They live on the owner's own record, which saves an object per task. */
export interface Run {
  /** The attempt in progress. */
  attempt: Attempt | undefined;
  /** The handlers of its promise. An owner that reuses its records saves making them for each task. */
  fulfil: ((value: unknown) => void) | undefined;
  reject: ((error: unknown) => void) | undefined;
  /** What the owner runs in place of work that has failed for good. It gets one attempt, with no timeout. */
  recover?: () => ObservableInput<unknown>;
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
  work(run: R, task: Task): ObservableInput<unknown>;
  onValue(run: R, value: unknown): void;
  /** A promise's value comes with its end, so that a subscriber who leaves on that value cancels nothing. */
  onDone(run: R, lastValue: unknown): void;
  onError(run: R, error: unknown): void;
  /** Asks for the next attempt, after a retry's sleep. */
  apply(run: R): void;
}

/** Stands for the last value of work that ended without one in hand. */
export const NO_VALUE = Symbol();

/** Makes attempts at runs, and sees each through to its outcome or its retry. */
export class Runner<R extends Run> {
  readonly #clock: Clock;
  readonly #gate: Gate | undefined;
  readonly #timeout: number | undefined;
  readonly #retry: RetryPolicy | undefined;
  readonly #takesTask: boolean | undefined;
  readonly #owner: Owner<R>;

  constructor(clock: Clock, policy: RunPolicy, owner: Owner<R>) {
    this.#clock = clock;
    this.#gate = policy.gate;
    this.#timeout = policy.timeout;
    this.#retry = policy.retry;
    this.#takesTask = policy.takesTask;
    this.#owner = owner;
  }

  begin(run: R): void {
    const { pass, retries = 0 } = run;
    const attempt = (run.attempt = new Attempt(retries + 1, pass?.use(), this.#takesTask));
    if (this.#timeout && !run.recover) this.#limitTime(run, attempt, this.#timeout);
    try {
      const result = this.#owner.work(run, attempt);
      if (result instanceof Promise) this.#attach(run, attempt, result);
      else this.#follow(run, attempt, result);
    } catch (error) {
      this.#end(run, attempt, true, error);
    }
    pass?.started();
  }

  #attach(run: R, attempt: Attempt, promise: Promise<unknown>): void {
    // Only a timeout can end an attempt before its promise does. With none, the same handlers serve every attempt.
    if (this.#timeout) this.#makeHandlers(run, attempt);
    else if (!run.fulfil) this.#makeHandlers(run);
    void promise.then(run.fulfil, run.reject);
  }

  #makeHandlers(run: R, attempt?: Attempt): void {
    run.fulfil = value => this.#end(run, attempt ?? run.attempt, false, value);
    run.reject = error => this.#end(run, attempt ?? run.attempt, true, error);
  }

  #follow(run: R, attempt: Attempt, result: ObservableInput<unknown>): void {
    if (isThenable(result) && !isObservable(result)) return this.#attach(run, attempt, Promise.resolve(result));
    // A plain value in a wrapper, as `rateLimit` and `limiter.run` send: like a promise's, it comes with its end.
    if (Array.isArray(result) && result.length === 1) return this.#end(run, attempt, false, result[0]);
    if (run.isCancelled) return this.#end(run, attempt, false, NO_VALUE);

    let failure: unknown = NO_VALUE;
    const listener = (run.subscription = new Listener({
      next: value => {
        if (run.attempt === attempt && !run.isCancelled) this.#owner.onValue(run, value);
      },
      error: (error: unknown) => (failure = error),
    }));
    listener.listenTo(from(result));
    // Added last, so that whatever follows this attempt starts after its teardown.
    listener.add(() => this.#end(run, attempt, failure !== NO_VALUE, failure));
  }

  #limitTime(run: R, attempt: Attempt, timeout: number): void {
    run.cancelTimer = this.#clock.after(timeout, () => {
      const error = new TaskTimeoutError(timeout);
      run.attempt = undefined;
      run.pass?.timedOut();
      stop(run, attempt, error);
      this.#end(run, undefined, true, error);
    });
  }

  #end(run: R, attempt: Attempt | undefined, hasFailed: boolean, result: unknown): void {
    if (attempt !== run.attempt) return;
    run.attempt = undefined;
    run.cancelTimer?.();
    // The freed slot must wait for the outcome, which may cancel the very waiter that would take it.
    this.#gate?.lock();
    if (run.isCancelled) {
      run.pass?.close('dropped');
    } else if (hasFailed) {
      this.#retryOrGiveUp(run, result);
    } else {
      run.pass?.close('completed');
      this.#owner.onDone(run, result);
    }
    this.#gate?.unlock();
  }

  #retryOrGiveUp(run: R, error: unknown): void {
    let delay: number | undefined;
    run.retries = (run.retries ?? 0) + 1;
    try {
      if (!run.recover) delay = this.#retry?.(error, run.retries);
    } catch (fault) {
      error = fault;
    }
    if (run.isCancelled) return;
    if (delay === undefined) {
      run.pass?.close('failed');
      this.#owner.onError(run, error);
    } else {
      run.pass?.rest();
      run.cancelTimer = this.#clock.after(delay, () => this.#owner.apply(run));
    }
  }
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
  // The signal first, since unsubscribing gives the permit to the next in line.
  attempt.abort(reason);
  unsubscribe(run.subscription);
}
