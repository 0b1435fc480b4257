import { isObservable, type Observable, type Subscriber } from 'rxjs';
import type { Expectation } from '../../support/checks.js';
import type { Clock } from '../../support/clock.js';
import { Guard } from '../../support/guard.js';
import { Listener, unsubscribe } from '../../support/listener.js';
import { clockOf } from '../../support/scheduler-clock.js';
import { atomically, type Gate } from '../../task/call.js';
import type { DropReason, QueueOptions, StageOptions } from './options.js';

type Options<T> = StageOptions<T> & QueueOptions & { gate?: Gate; flushOn?: Observable<unknown> };

/** Not among the other checks, which the limiter's core uses and so know no RxJS. */
export const anObservable: Expectation = ['object', 'an observable', isObservable];

/**
 * One subscription to an operator. Every event only records what happened, inside `atomically`; the stage then acts on
 * it in `advance`. So the stack stays flat, and callbacks may re-enter the source.
 */
export abstract class Stage<T, Plan extends Options<T> = Options<T>> {
  readonly clock: Clock;
  /** While `'draining'` it takes no more input, and finishes the values inside. */
  #state: 'open' | 'draining' | 'over' = 'open';
  #failure: { error: unknown } | undefined;
  readonly #guard = new Guard(() => this.#act());
  readonly #subscriber: Subscriber<unknown>;
  readonly #source = new Listener<T>({
    next: value => this.receive(value),
    error: (error: unknown) => (this.plan.drainOnError ? this.drain({ error }) : this.fail(error)),
    complete: () => this.drain(),
  });

  constructor(
    subscriber: Subscriber<unknown>,
    readonly plan: Plan,
  ) {
    this.#subscriber = subscriber;
    this.clock = clockOf(plan.scheduler);
  }

  /** Takes in a value. If this throws, the value fails the stream. */
  protected abstract accept(value: T): void;
  /** Starts and emits whatever can be, and says whether any value is still inside. */
  protected abstract advance(hasSourceEnded: boolean): boolean;
  /** Lets go of the values that only wait for time to pass. */
  protected abstract flush(): void;
  /** Stops all work and reports every value still inside as cancelled. */
  protected abstract clear(): void;
  /** Runs after each event, when the stage can take the next one in full. */
  protected afterEvent?(): void;

  connect(source: Observable<T>): void {
    this.#subscriber.add(() => this.#close());
    this.#subscriber.add(
      this.plan.flushOn?.subscribe({
        next: () => this.atomically(() => this.flush()),
        error: (error: unknown) => this.drain({ error }),
      }),
    );
    if (!this.isOver) this.#source.listenTo(source);
  }

  protected receive(value: T): void {
    this.atomically(this.#takeIn, value);
  }

  atomically<Args extends unknown[]>(change?: (...args: Args) => void, ...args: Args): void {
    this.#guard.run(change, ...args);
    this.afterEvent?.();
  }

  emit(value: unknown): void {
    if (!this.isOver) this.#subscriber.next(value);
  }

  reportDrop(value: T, reason: DropReason): void {
    try {
      this.plan.onDrop?.(value, reason);
    } catch (error) {
      this.fail(error);
    }
  }

  /** Takes no more values, and ends once those inside are through: with the first failure, if there is one. */
  drain(failure?: { error: unknown }): void {
    this.atomically(() => {
      if (this.#state === 'open') this.#state = 'draining';
      this.#failure ??= failure;
      unsubscribe(this.#source);
    });
  }

  /** Says whether the subscriber was still there to hear of it. */
  fail(error: unknown): boolean {
    const isHeard = this.#close() && !this.#subscriber.closed;
    if (isHeard) this.#subscriber.error(error);
    return isHeard;
  }

  protected get isOver(): boolean {
    return this.#state === 'over';
  }

  readonly #takeIn = (value: T): void => {
    try {
      this.accept(value);
    } catch (error) {
      if (!this.fail(error)) this.reportDrop(value, 'cancelled');
    }
    // A callback may have ended the stream while the value was on its way in.
    if (this.isOver) this.clear();
  };

  #act(): void {
    try {
      if (this.isOver) return;
      const isBusy = this.advance(this.#state === 'draining');
      if (!isBusy && this.#state === 'draining') this.#finish();
    } catch (error) {
      this.fail(error);
    }
  }

  #finish(): void {
    if (this.#failure) this.fail(this.#failure.error);
    else this.#subscriber.complete();
  }

  /** Says whether it was this call that closed the stage. */
  #close(): boolean {
    if (this.isOver) return false;
    this.#state = 'over';
    // As one change at the gate, or a callback that gives it a round could start a value that is yet to be cancelled.
    atomically(this.plan.gate, () => {
      unsubscribe(this.#source);
      this.clear();
    });
    this.afterEvent?.();
    return true;
  }
}
