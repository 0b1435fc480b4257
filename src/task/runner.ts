import type { Observable } from 'rxjs';
import type { Clock } from '../support/clock.js';
import type { Context } from '../support/context.js';
import { TaskTimeoutError } from '../support/errors/task-timeout-error.js';
import { withCause } from '../support/errors/with-cause.js';
import { isThenable } from '../support/is-thenable.js';
import { isolate, reportUnhandled } from '../support/isolate.js';
import { unsubscribe } from '../support/listener.js';
import { Attempt } from './attempt.js';
import {
  atomically,
  NO_VALUE,
  type Applicant,
  type Call,
  type CallRunner,
  type CallTerms,
  type Gate,
  type RunPolicy,
} from './call.js';
import { AttemptListener } from './attempt-listener.js';
import { BadReturn, isPromise, type Result } from './result.js';
import type { ProgressTask } from './task.js';

/** Whoever makes calls. Unless a call is cancelled first, its subject gets exactly one of `onDone` and `onError`. */
export interface Owner<Subject> extends Applicant<Subject> {
  work(subject: Subject, task: ProgressTask): Result;
  onValue(subject: Subject, value: unknown): void;
  /** A promise's value comes with its end, so that a subscriber who leaves on that value cancels nothing. */
  onDone(subject: Subject, lastValue: unknown): void;
  /** A failed attempt is about to be retried, unless the call is cancelled here. */
  onRetry?(subject: Subject, error: unknown): void;
}

/** Makes attempts at calls, and sees each through to its outcome or its retry. */
export class Runner<Subject> implements CallRunner {
  readonly #clock: Clock;
  readonly #gate: Gate | undefined;

  constructor(
    clock: Clock,
    gate: Gate | undefined,
    readonly owner: Owner<Subject>,
  ) {
    this.#clock = clock;
    this.#gate = gate;
  }

  callFor(subject: Subject, terms: CallTerms, policy: RunPolicy): Call<Subject> {
    if (this.#gate) return this.#gate.callFor(this, subject, terms, policy);
    return { runner: this, subject, terms, policy, attempts: 0, attempt: undefined, subscription: undefined };
  }

  /** From now on, the call's work and results belong in this context. */
  moveTo(call: Call<Subject>, context: Context | undefined): void {
    call.context = context;
  }

  /** Asks for the call's next attempt. */
  submit(call: Call<Subject>): void {
    if (call.cancelled) return;
    const { holder } = call.policy;
    if (this.#gate) this.#gate.enqueue(call);
    else if (holder?.holdsBack()) holder.onHeld({ rank: 0, order: 0, recall: () => this.submit(call) });
    else this.start(call);
  }

  start(call: Call<Subject>): void {
    const { timeout } = call.policy;
    const attempt = new Attempt(++call.attempts, call);
    call.attempt = attempt;
    if (timeout) this.#limitTime(call, attempt, timeout);
    try {
      const result = this.owner.work(call.subject, attempt);
      if (isPromise(result)) {
        // A promise needs no context, since it calls back in that of its `then`.
        Promise.resolve(result).then(
          value => isolate(undefined, this.#end, call, attempt, false, value),
          (error: unknown) => isolate(undefined, this.#end, call, attempt, true, error),
        );
      } else if (Array.isArray(result)) {
        // Like a promise's value, this one comes with its end.
        this.#end(call, attempt, false, result[0]);
      } else if (call.cancelled) {
        this.#end(call, attempt, false, NO_VALUE);
      } else {
        const listener = new AttemptListener(call, attempt, this.#onValue, this.#end);
        call.subscription = listener;
        listener.listenTo(result as Observable<unknown>);
      }
    } catch (error) {
      // Once the attempt is over, what is thrown comes from whoever heard of it.
      if (call.attempt !== attempt) throw error;
      this.#end(call, attempt, true, error);
    }
  }

  /** A promise cannot be stopped, so it keeps its slot until it settles or times out. */
  cancel(call: Call<Subject>, reason?: unknown): void {
    call.cancelled ??= { reason };
    if (!call.attempt || !this.#gate) call.cancelTimer?.();
    if (call.attempt) stop(call, call.attempt, reason);
    else this.#gate?.atomically(() => this.#gate?.end(call, 'dropped', reason));
  }

  isolate<Args extends unknown[]>(call: Call, action: (...args: Args) => void, ...args: Args): void {
    isolate(call.context, action, ...args);
  }

  #limitTime(call: Call<Subject>, attempt: Attempt, timeout: number): void {
    const expire = (): void => {
      const error = new TaskTimeoutError(timeout, call.policy.name, call.terms);
      call.attempt = undefined;
      this.#gate?.note(call, 'timeout');
      stop(call, attempt, error);
      this.#conclude(call, attempt, true, error);
    };
    const onTime = (): void => isolate(call.context, atomically, this.#gate, expire);
    call.cancelTimer = this.#clock.after(timeout, onTime, 'deadline');
  }

  readonly #onValue = (subject: Subject, value: unknown): void => this.owner.onValue(subject, value);

  readonly #end = (call: Call<Subject>, attempt: Attempt, hasFailed: boolean, result: unknown): void => {
    if (call.attempt !== attempt) return;
    call.attempt = undefined;
    call.cancelTimer?.();
    // The freed slot must wait for the outcome, which may cancel the very waiter that would take it.
    atomically(this.#gate, this.#conclude, call, attempt, hasFailed, result);
  };

  readonly #conclude = (call: Call<Subject>, attempt: Attempt, hasFailed: boolean, result: unknown): void => {
    if (call.cancelled) return this.#gate?.end(call, 'dropped', call.cancelled.reason);
    if (hasFailed) return this.#consultPolicy(call, attempt, result);
    this.#gate?.end(call, 'completed');
    this.owner.onDone(call.subject, result);
  };

  #consultPolicy(call: Call<Subject>, attempt: Attempt, error: unknown): void {
    // What the policy throws takes the place of the error.
    const decide = (reason: unknown, delay?: number): void =>
      atomically(this.#gate, () => this.#retryOrGiveUp(call, attempt, withCause(reason, error), delay));
    let delay;
    try {
      if (!(error instanceof BadReturn)) delay = call.policy.retry?.(error, call.attempts);
    } catch (fault) {
      return decide(fault);
    }
    if (!isThenable(delay)) return decide(error, delay);
    // The policy may need the slot itself, to refresh a token through the same limiter.
    this.#gate?.rest(call);
    delay.then(wait => decide(error, wait), decide).then(undefined, reportUnhandled);
  }

  #retryOrGiveUp(call: Call<Subject>, attempt: Attempt, error: unknown, delay?: number): void {
    if (delay === undefined && !call.cancelled) {
      // Its signal does not abort, since the error may hold a body that is still to be read.
      this.#gate?.end(call, 'failed', error);
      return this.owner.onError(call.subject, error);
    }
    attempt.abort(error);
    if (!call.cancelled) this.owner.onRetry?.(call.subject, error);
    if (call.cancelled) return;
    this.#gate?.rest(call);
    this.#gate?.note(call, 'retry');
    if (delay === 0 && call.policy.keepsPlace) this.submit(call);
    else call.cancelTimer = this.#clock.after(delay as number, () => this.submit(call));
  }
}

function stop(call: Call, attempt: NonNullable<Call['attempt']>, reason: unknown): void {
  // The signal first, since unsubscribing ends the attempt.
  attempt.abort(reason);
  unsubscribe(call.subscription);
}
