import {
  catchError,
  defaultIfEmpty,
  EMPTY,
  merge,
  Observable,
  of,
  Subject,
  takeLast,
  type ObservableInput,
  type OperatorFunction,
  type Subscription,
} from 'rxjs';
import { concurrentOf, type ConcurrentMapOptions } from '../operators/concurrent-map.js';
import { causesOf } from '../operators/engine/cancellations.js';
import type { CancelTrigger, DropReason, InputOrNothing, QueueOptions, Settled } from '../operators/engine/options.js';
import { latestOf, type LatestOnlyOptions } from '../operators/latest-only.js';
import type { LatestMode } from '../operators/orders/latest-modes.js';
import { serialOf, type SerialQueueOptions } from '../operators/serial-queue.js';
import { aFinite, aFunction, check, checkNoPromise, oneOf } from '../support/checks.js';
import { runIn, type Context } from '../support/context.js';
import { currentContext } from '../support/current-context.js';
import { QueueOverflowError } from '../support/errors/queue-overflow-error.js';
import { DEFAULT_MAX_QUEUE } from '../support/wait-list.js';
import type { Task } from '../task/task.js';

/** How one run ended. */
export type MutationResult<R> =
  | {
      /** The work succeeded. */
      status: 'fulfilled';
      /** Its last result. */
      value: R;
    }
  | {
      /** The work failed, after any retries. */
      status: 'rejected';
      /** Its error. */
      reason: unknown;
    }
  | {
      /** The run never started, or was stopped. */
      status: 'dropped';
      /** Why. */
      reason: DropReason;
    };

/** A mode, with the options of the operator behind it: `serialQueue` (default), `concurrentMap` or `latestOnly`. */
export type ModeOptions<T, Recovery extends InputOrNothing = InputOrNothing> =
  | ({ mode?: 'serial' } & Omit<SerialQueueOptions<T, Recovery>, 'settled'>)
  | ({ mode: 'concurrent' } & Omit<ConcurrentMapOptions<T, Recovery>, 'settled'>)
  | ({ mode: LatestMode } & Omit<LatestOnlyOptions<T, Recovery>, 'settled'>);

const NAME = 'mutation';
const aMode = /* @__PURE__ */ oneOf('serial', 'concurrent', 'cancel', 'trailing', 'leading', 'overlap', 'live');

/** What goes through the operator in place of the bare value, since two runs may have equal values. */
class Run<T, R> {
  key: unknown;
  priority = 0;
  weight = 1;
  trigger: CancelTrigger;
  /** What `cancelOn`'s observable failed with. */
  failure: { reason: unknown } | undefined;
  /** The caller's, since a run that waits is started by whichever ended before it. */
  readonly context = currentContext();

  constructor(
    readonly value: T,
    readonly onEnd: (result: MutationResult<R>) => void,
  ) {}
}

/** Sends values through the operator of a mode, and tells each how it ended. What fails one run ends no other. */
export class RunQueue<T, R> {
  readonly #runs = new Subject<Run<T, R>>();
  readonly #options: ModeOptions<T> & QueueOptions;
  readonly #report: (fault: unknown) => void;
  readonly #subscription: Subscription;

  /** `report` hears what `onDrop` throws, since that run has already ended. */
  constructor(
    work: (value: T, task: Task) => ObservableInput<unknown>,
    options: ModeOptions<T>,
    report: (fault: unknown) => void,
  ) {
    this.#options = options;
    this.#report = report;
    this.#subscription = this.#runs
      .pipe(this.#operatorFor(work))
      .subscribe(({ input, ...result }) => input.onEnd(result as MutationResult<R>));
  }

  add(value: T, signal: AbortSignal | undefined, onEnd: (result: MutationResult<R>) => void): void {
    const run = new Run(value, onEnd);
    if (this.#subscription.closed) return this.#drop(run, 'cancelled');
    const { key, priority, weight, cancelOn } = this.#options;
    // Here, since a throw inside the operator would end the stream.
    try {
      if (key) run.key = checkNoPromise(NAME, 'the result of key', key(value));
      if (weight) run.weight = weight(value);
      if (priority) run.priority = check(NAME, 'the result of priority', priority(value), aFinite);
      run.trigger = triggerOf(run, signal, cancelOn?.(value));
    } catch (reason) {
      return onEnd({ status: 'rejected', reason });
    }
    this.#runs.next(run);
  }

  close(): void {
    this.#subscription.unsubscribe();
  }

  #operatorFor(
    work: (value: T, task: Task) => ObservableInput<unknown>,
  ): OperatorFunction<Run<T, R>, Settled<Run<T, R>, unknown>> {
    const { mode = 'serial', ...given } = this.#options;
    const { key, priority, weight, cancelOn, recover, onDrop, overflow = 'error' } = given;
    check(NAME, 'mode', mode, aMode);
    for (const [name, callback] of Object.entries({ key, priority, weight, cancelOn, recover, onDrop })) {
      if (callback !== undefined) check(NAME, name, callback, aFunction);
    }

    const project = (run: Run<T, R>, _index: number, task: Task): ObservableInput<unknown> =>
      runIn(run.context, work, run.value, task);
    const fixed = { returns: 'one result', adapt: lastOf } as const;
    // The operator's callbacks get a run, and the user's get its value. Any other option passes as it is.
    const options = {
      ...given,
      key: key && ((run: Run<T, R>) => run.key),
      priority: priority && ((run: Run<T, R>) => run.priority),
      weight: weight && ((run: Run<T, R>) => run.weight),
      cancelOn: (run: Run<T, R>) => run.trigger,
      recover: recover && ((error: unknown, run: Run<T, R>) => runIn(run.context, recover, error, run.value)),
      onDrop: (run: Run<T, R>, reason: DropReason) => this.#drop(run, reason),
      onState: undefined,
      settled: true as const,
    };
    if (mode !== 'serial' && mode !== 'concurrent') return latestOf(NAME, project, { ...options, mode }, fixed);
    // The operator's own error would end the stream, so `#drop` raises it for the one run.
    const queued = { ...options, overflow: overflow === 'error' ? 'drop-newest' : overflow } as const;
    if (mode === 'serial') return serialOf(NAME, project, queued, fixed);
    return concurrentOf(
      NAME,
      project,
      { ...queued, ordered: (given as { ordered?: boolean }).ordered ?? false },
      fixed,
    );
  }

  #drop(run: Run<T, R>, reason: DropReason): void {
    const { onDrop, label, overflow = 'error', maxQueue = DEFAULT_MAX_QUEUE } = this.#options;
    if (run.failure) return run.onEnd({ status: 'rejected', reason: run.failure.reason });
    if (reason === 'overflow' && overflow === 'error') {
      const remedies = "Raise maxQueue, or set overflow to 'drop-oldest' or 'drop-newest'";
      return run.onEnd({ status: 'rejected', reason: new QueueOverflowError(NAME, maxQueue, remedies, { label }) });
    }
    run.onEnd({ status: 'dropped', reason });
    try {
      onDrop?.(run.value, reason);
    } catch (fault) {
      this.#report(fault);
    }
  }
}

/** Either the run's signal or what `cancelOn` gave cancels it. If that fails, it fails this run alone. */
function triggerOf<T, R>(run: Run<T, R>, signal: AbortSignal | undefined, given: CancelTrigger): CancelTrigger {
  const causes = causesOf(NAME, given);
  if (!causes) return signal;
  const failRun = (reason: unknown): Observable<unknown> => {
    run.failure = { reason };
    return of(reason);
  };
  return merge(causesOf(NAME, signal) ?? EMPTY, causes.pipe(catchError(failRun)));
}

/** Gives exactly one value, as the stream ends, so that each run has one result. */
function lastOf(stream: Observable<unknown>, { context }: { context: Context | undefined }): Observable<unknown> {
  const last = stream.pipe(takeLast(1), defaultIfEmpty(undefined));
  return new Observable(subscriber => runIn(context, () => last.subscribe(subscriber)));
}
