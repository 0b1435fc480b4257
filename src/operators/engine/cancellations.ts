import { isObservable, map, Observable } from 'rxjs';
import { watchAbort } from '../../support/abort-watch.js';
import { check, isSignal, type Expectation } from '../../support/checks.js';
import type { Cancel, Clock } from '../../support/clock.js';
import { defer, nextMicrotask } from '../../support/defer.js';
import { Listener, unsubscribe } from '../../support/listener.js';
import type { Job } from './job.js';
import type { CancelTrigger } from './options.js';

/** The engine, as its cancellations see it. */
interface Host<T> {
  readonly clock: Clock;
  atomically(change: () => void): void;
  /** `cause` is the reason for the task's signal. */
  drop(job: Job<T>, reason: 'cancelled', cause: unknown): void;
  fail(error: unknown): void;
}

/** Its job changes if the value moves to another. */
interface Watch<T> {
  job: Job<T>;
  readonly listener: Listener<unknown>;
}

const aTrigger: Expectation = ['object', 'an Observable or an AbortSignal', isSignal];

/** Checks what `cancelOn` gave, and makes of it an observable of the abort's reason. */
export function causesOf(where: string, trigger: CancelTrigger): Observable<unknown> | undefined {
  if (trigger === undefined) return undefined;
  if (isObservable(trigger)) return trigger.pipe(map(() => undefined));
  const signal = check(where, 'the result of cancelOn', trigger, aTrigger);
  return new Observable(subscriber => {
    const tell = (): void => subscriber.next(signal.reason);
    return signal.aborted ? tell() : watchAbort(signal, tell);
  });
}

/**
 * Applies `cancelOn`. One event may cancel many values, one by one. So the engine stands still until that is over, or
 * each would start in the slot of the one before.
 */
export class Cancellations<T> {
  /** How many cancellations are on the stack. */
  #depth = 0;
  /** Set while the engine stands still. */
  #cancelStandstill: Cancel | undefined;
  readonly #watches = new Map<Job<T>, Watch<T>>();
  readonly #host: Host<T>;

  constructor(host: Host<T>) {
    this.#host = host;
  }

  /** Whether the code that runs now is part of a cancellation. */
  get isCancelling(): boolean {
    return this.#depth > 0;
  }

  get isStandingStill(): boolean {
    return !!this.#cancelStandstill;
  }

  /** The job may be gone when this returns. */
  watch(job: Job<T>, causes: Observable<unknown>): void {
    let isListening = false;
    const listener = new Listener({
      next: cause => (isListening ? this.#cancel(watch.job, cause) : this.#host.drop(watch.job, 'cancelled', cause)),
      error: (error: unknown) => this.#host.fail(error),
    });
    const watch = { job, listener };
    this.#watches.set(job, watch);
    listener.listenTo(causes);
    isListening = true;
  }

  /** Two jobs have swapped their values. */
  swap(a: Job<T>, b: Job<T>): void {
    const [ofA, ofB] = [this.#watches.get(a), this.#watches.get(b)];
    this.#move(ofA, b);
    this.#move(ofB, a);
  }

  forget(job: Job<T>): void {
    const watch = this.#watches.get(job);
    this.#watches.delete(job);
    unsubscribe(watch?.listener);
    // With nothing left to cancel, there is nothing to wait for.
    if (this.#watches.size === 0) this.#endStandstill();
  }

  /** A value that comes from outside a cancellation shows that the last one is over. */
  noteValue(): void {
    if (!this.isCancelling) this.#endStandstill();
  }

  #cancel(job: Job<T>, cause: unknown): void {
    // A failure that waits its turn has already cancelled all that came after it.
    if (job.failure) return;
    this.#beginStandstill();
    this.#depth++;
    try {
      this.#host.drop(job, 'cancelled', cause);
    } finally {
      this.#depth--;
    }
  }

  #beginStandstill(): void {
    const host = this.#host;
    this.#cancelStandstill ??= defer(host.clock, nextMicrotask, () => host.atomically(() => this.#endStandstill()));
  }

  #endStandstill(): void {
    this.#cancelStandstill?.();
    this.#cancelStandstill = undefined;
  }

  #move(watch: Watch<T> | undefined, job: Job<T>): void {
    if (!watch) return void this.#watches.delete(job);
    watch.job = job;
    this.#watches.set(job, watch);
  }
}
