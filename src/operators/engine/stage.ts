import { Subscription, type Observable, type Observer, type Subscriber } from 'rxjs';
import type { Clock } from '../../support/clock.js';
import { Guard } from '../../support/guard.js';
import { clockOf } from '../../support/scheduler-clock.js';
import { unsubscribe } from '../../support/unsubscribe.js';
import { atomically, type Gate } from '../../task/call.js';
import type { DropReason, QueueOptions, StageOptions } from './options.js';

type Options<T> = StageOptions<T> & QueueOptions & { gate?: Gate };

/**
 * One subscription to an operator. Every event only records what happened, inside `atomically`; the stage then acts on
 * it in `advance`. So the stack stays flat, and callbacks may re-enter the source.
 *
 * It is its own listener to the source. So `closed` says only that it takes no more input, and it may still have work to finish.
 */
export abstract class Stage<T, Plan extends Options<T> = Options<T>> extends Subscription implements Observer<T> {
  readonly clock: Clock;
  #hasSourceEnded = false;
  #isOver = false;
  #failure: { error: unknown } | undefined;
  readonly #guard = new Guard(() => this.#act());
  readonly #subscriber: Subscriber<unknown>;

  constructor(
    subscriber: Subscriber<unknown>,
    readonly plan: Plan,
  ) {
    super();
    this.#subscriber = subscriber;
    this.clock = clockOf(plan.scheduler);
  }

  /** Takes in a value. If this throws, the value fails the stream. */
  protected abstract accept(value: T): void;
  /** Starts and emits whatever can be, and says whether any value is still inside. */
  protected abstract advance(hasSourceEnded: boolean): boolean;
  /** Stops all work and reports every value still inside as cancelled. */
  protected abstract clear(): void;
  /** Runs after each event, when the stage can take the next one in full. */
  protected afterEvent?(): void;

  connect(source: Observable<T>): void {
    this.#subscriber.add(() => this.#close());
    if (!this.#isOver) this.add(source.subscribe(this));
  }

  next(value: T): void {
    if (!this.closed) this.atomically(this.#receive, value);
  }

  error(error: unknown): void {
    if (this.closed) return;
    if (this.plan.drainOnError) this.drain({ error });
    else this.fail(error);
  }

  complete(): void {
    this.drain();
  }

  atomically<Args extends unknown[]>(change?: (...args: Args) => void, ...args: Args): void {
    this.#guard.run(change, ...args);
    this.afterEvent?.();
  }

  emit(value: unknown): void {
    if (!this.#isOver) this.#subscriber.next(value);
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
      this.#hasSourceEnded = true;
      this.#failure ??= failure;
      unsubscribe(this);
    });
  }

  /** Says whether the subscriber was still there to hear of it. */
  fail(error: unknown): boolean {
    const isHeard = this.#close() && !this.#subscriber.closed;
    if (isHeard) this.#subscriber.error(error);
    return isHeard;
  }

  readonly #receive = (value: T): void => {
    try {
      this.accept(value);
    } catch (error) {
      if (!this.fail(error)) this.reportDrop(value, 'cancelled');
    }
    // A callback may have ended the stream while the value was on its way in.
    if (this.#isOver) this.clear();
  };

  #act(): void {
    try {
      if (!this.#isOver && !this.advance(this.#hasSourceEnded) && this.#hasSourceEnded) this.#finish();
    } catch (error) {
      this.fail(error);
    }
  }

  #finish(): void {
    if (this.#failure) this.fail(this.#failure.error);
    else if (!this.#isOver) this.#subscriber.complete();
  }

  /** Says whether it was this call that closed the stage. */
  #close(): boolean {
    if (this.#isOver) return false;
    this.#isOver = true;
    // As one change at the gate, or a callback that gives it a round could start a value that is yet to be cancelled.
    atomically(this.plan.gate, () => {
      unsubscribe(this);
      this.clear();
    });
    this.afterEvent?.();
    return true;
  }
}
