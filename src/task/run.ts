import { from, isObservable, type ObservableInput, type Subscription } from 'rxjs';
import type { Cancel, Clock } from '../support/clock.js';
import { TaskTimeoutError } from '../support/errors/task-timeout-error.js';
import { isThenable } from '../support/is-thenable.js';
import { listen } from '../support/listen.js';
import { Attempt } from './attempt.js';
import type { Applicant, Gate, Pass, Terms } from './gate.js';
import type { RetryPolicy } from './retry.js';
import type { Task } from './task.js';

export interface RunPolicy {
  readonly clock: Clock;
  readonly gate?: Gate;
  readonly timeout?: number;
  readonly retry?: RetryPolicy;
  /** Whether the work declares a `task` parameter. */
  readonly takesTask?: boolean;
}

/** Stands for the last value of work that ended without one in hand. */
export const NO_VALUE = Symbol();

/**
 * One piece of work from permit to outcome, through its timeouts and retries. Unless it is cancelled first,
 * exactly one of `onDone` and `onError` is called.
 */
export abstract class Run implements Applicant {
  #attempts = 0;
  #cancelled = false;
  #current: Attempt | undefined;
  #subscription: Subscription | undefined;
  #cancelTimer: Cancel | undefined;
  #pass: Pass | undefined;
  readonly #policy: RunPolicy;

  constructor(policy: RunPolicy) {
    this.#policy = policy;
  }

  protected abstract work(task: Task): ObservableInput<unknown>;
  protected abstract onValue(value: unknown): void;
  /** A promise's value comes with its end, so that a subscriber who leaves on that value cancels nothing. */
  protected abstract onDone(lastValue: unknown): void;
  protected abstract onError(error: unknown): void;

  start(terms: Terms = {}): void {
    if (this.#cancelled) return;
    this.#pass = this.#policy.gate?.issue(this, terms);
    this.apply();
  }

  /** Asks to begin an attempt. */
  protected apply(): void {
    if (this.#pass) this.#pass.enqueue();
    else this.admit();
  }

  admit(): void {
    if (this.#cancelled) return;
    const { timeout, takesTask } = this.#policy;
    const attempt = (this.#current = new Attempt(++this.#attempts, this.#pass?.use(), takesTask));
    if (timeout) this.#limitTime(attempt, timeout);
    try {
      this.#follow(attempt, this.work(attempt));
    } catch (error) {
      this.#fail(attempt, error);
    }
    this.#pass?.started();
  }

  refuse(error: unknown): void {
    this.#cancelTimer?.();
    if (!this.#cancelled) this.onError(error);
  }

  revoke(reason: unknown): void {
    this.#current?.abort(reason);
  }

  /** A promise cannot be stopped, so it keeps its permit until it settles or times out. */
  cancel(reason?: unknown): void {
    this.#cancelled = true;
    const attempt = this.#current;
    if (!attempt || !this.#pass) this.#cancelTimer?.();
    if (attempt) this.#stop(attempt, reason);
    else this.#pass?.close('dropped');
  }

  #follow(attempt: Attempt, result: ObservableInput<unknown>): void {
    if (result instanceof Promise || (isThenable(result) && !isObservable(result))) {
      Promise.resolve(result).then(
        value => this.#succeed(attempt, value),
        (error: unknown) => this.#fail(attempt, error),
      );
    } else if (this.#cancelled) {
      this.#succeed(attempt, NO_VALUE);
    } else if (Array.isArray(result) && result.length === 1) {
      // A plain value in a wrapper, as `rateLimit` and `limiter.run` send: like a promise's, it comes with its end.
      this.#succeed(attempt, result[0]);
    } else {
      this.#subscribe(attempt, result);
    }
  }

  #subscribe(attempt: Attempt, result: ObservableInput<unknown>): void {
    let failure: { error: unknown } | undefined;
    const observer = {
      next: (value: unknown) => {
        if (!this.#cancelled && attempt === this.#current) this.onValue(value);
      },
      error: (error: unknown) => (failure = { error }),
    };
    // Added last, so that whatever follows this attempt starts after its teardown.
    listen(from(result), observer, subscription => (this.#subscription = subscription)).add(() => {
      if (failure) this.#fail(attempt, failure.error);
      else this.#succeed(attempt, NO_VALUE);
    });
  }

  #limitTime(attempt: Attempt, timeout: number): void {
    this.#cancelTimer = this.#policy.clock.after(timeout, () => {
      const error = new TaskTimeoutError(timeout);
      this.#current = undefined;
      this.#pass?.timedOut();
      this.#stop(attempt, error);
      this.#conclude(true, error);
    });
  }

  #stop(attempt: Attempt, reason: unknown): void {
    attempt.abort(reason);
    try {
      this.#subscription?.unsubscribe();
    } catch {
      // Like a late rejection, a fault in the teardown of abandoned work has nobody left to hear of it.
    }
  }

  #succeed(attempt: Attempt, lastValue: unknown): void {
    if (attempt === this.#current) this.#conclude(false, lastValue);
  }

  #fail(attempt: Attempt, error: unknown): void {
    if (attempt === this.#current) this.#conclude(true, error);
  }

  #conclude(failed: boolean, result: unknown): void {
    const pass = this.#pass;
    const { gate } = this.#policy;
    this.#current = this.#subscription = undefined;
    this.#cancelTimer?.();
    // The freed slot must wait for the outcome, which may cancel the very waiter that would take it.
    gate?.lock();
    if (this.#cancelled) {
      pass?.close('dropped');
    } else if (failed) {
      this.#retryOrGiveUp(result);
    } else {
      pass?.close('completed');
      this.onDone(result);
    }
    gate?.unlock();
  }

  #retryOrGiveUp(error: unknown): void {
    const { retry, clock } = this.#policy;
    let delay: number | undefined;
    try {
      delay = retry?.(error, this.#attempts);
    } catch (fault) {
      error = fault;
    }
    if (delay === undefined || this.#cancelled) {
      this.#pass?.close('failed');
      this.refuse(error);
    } else {
      this.#pass?.rest();
      this.#cancelTimer = clock.after(delay, () => this.apply());
    }
  }
}
