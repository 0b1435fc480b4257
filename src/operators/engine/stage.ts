import { Observable, type OperatorFunction, type Subscriber, type Subscription } from 'rxjs';
import { listen } from '../../support/listen.js';
import type { DropReason, QueueOptions, StageOptions } from './options.js';

/** Makes an operator that has a fresh stage for each subscription. */
export function operator<T, R>(create: (subscriber: Subscriber<unknown>) => Stage<T>): OperatorFunction<T, R> {
  return source => new Observable<R>(subscriber => create(subscriber).connect(source));
}

/**
 * One subscription to an operator. Every event only records what happened, between `enter` and `leave`; the
 * outermost `leave` then acts on it in a loop. So the stack stays flat, and callbacks may re-enter the source.
 */
export abstract class Stage<T> {
  protected closed = false;
  protected sourceEnded = false;
  #depth = 0;
  #changed = false;
  #failure: { error: unknown } | undefined;
  #source: Subscription | undefined;
  readonly #subscriber: Subscriber<unknown>;
  readonly #options: StageOptions<T> & QueueOptions;

  constructor(subscriber: Subscriber<unknown>, options: StageOptions<T> & QueueOptions) {
    this.#subscriber = subscriber;
    this.#options = options;
  }

  /** Takes in a value. If this throws, the value has failed, and the stream with it. */
  protected abstract accept(value: T): void;
  /** Starts and emits whatever can be. */
  protected abstract advance(): void;
  protected abstract isEmpty(): boolean;
  /** Stops all work and reports every value still inside as cancelled. */
  protected abstract clear(): void;
  /** Runs after each event, when the stage can take the next one in full. */
  protected afterEvent?(): void;

  connect(source: Observable<T>): void {
    this.#subscriber.add(() => this.close());
    if (this.closed) return;
    const observer = {
      next: (value: T) => this.#receive(value),
      error: (error: unknown) => (this.#options.drainOnError ? this.drain({ error }) : this.fail(error)),
      complete: () => this.drain(),
    };
    listen(source, observer, subscription => (this.#source = subscription));
  }

  protected enter(): void {
    this.#depth++;
  }

  protected leave(): void {
    this.#changed = true;
    if (this.#depth === 1) {
      while (this.#changed && !this.closed) {
        this.#changed = false;
        try {
          this.advance();
        } catch (error) {
          this.fail(error);
        }
      }
      if (this.sourceEnded && this.isEmpty()) this.#finish();
    }
    this.#depth--;
    this.afterEvent?.();
  }

  protected step(): void {
    this.enter();
    this.leave();
  }

  protected emit(value: unknown): void {
    if (!this.closed) this.#subscriber.next(value);
  }

  protected reportDrop(value: T, reason: DropReason): void {
    try {
      this.#options.onDrop?.(value, reason);
    } catch (error) {
      this.fail(error);
    }
  }

  /** Takes no more values, and ends once those inside are through: with the failure, if there is one. */
  protected drain(failure?: { error: unknown }): void {
    this.sourceEnded = true;
    if (failure) {
      this.#failure = failure;
      this.#source?.unsubscribe();
    }
    this.step();
  }

  /** Ends a drain that cannot finish. A source error that began the drain is the truer cause. */
  protected giveUp(error: unknown): void {
    this.fail(this.#failure ? this.#failure.error : error);
  }

  protected fail(error: unknown): void {
    if (this.closed) return;
    try {
      this.close();
    } finally {
      this.#subscriber.error(error);
    }
  }

  protected close(): void {
    if (this.closed) return;
    this.closed = true;
    try {
      this.#source?.unsubscribe();
    } finally {
      this.clear();
      this.afterEvent?.();
    }
  }

  #receive(value: T): void {
    this.enter();
    try {
      this.accept(value);
    } catch (error) {
      this.fail(error);
    }
    // A callback may have ended the stream while the value was on its way in.
    if (this.closed) this.clear();
    this.leave();
  }

  #finish(): void {
    if (this.#failure) this.fail(this.#failure.error);
    else if (!this.closed) this.#subscriber.complete();
  }
}
