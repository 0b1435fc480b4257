import type { Observable, Subscriber, Subscription } from 'rxjs';
import { listen, unsubscribe } from '../../support/listen.js';
import type { Gate } from '../../task/gate.js';
import type { DropReason, QueueOptions, StageOptions } from './options.js';

/** What an operator keeps inside one subscription. */
export interface Contents<T> {
  /** Takes in a value, and says whether `advance` may have work. If this throws, the value fails the stream. */
  readonly accept: (value: T) => boolean;
  /** Starts and emits whatever can be, and says whether any value is still inside. */
  readonly advance: (hasSourceEnded: boolean) => boolean;
  /** Stops all work and reports every value still inside as cancelled. */
  readonly clear: () => void;
  /** Runs after each event, when the stage can take the next one in full. */
  readonly afterEvent?: () => void;
}

export interface Stage<T> {
  readonly connect: (source: Observable<T>) => void;
  readonly enter: () => void;
  readonly leave: () => void;
  readonly emit: (value: unknown) => void;
  readonly reportDrop: (value: T, reason: DropReason) => void;
  /** Takes no more values, and ends once those inside are through: with the first failure, if there is one. */
  readonly drain: (failure?: { error: unknown }) => void;
  readonly fail: (error: unknown) => void;
}

/**
 * One subscription to an operator. Every event only records what happened, between `enter` and `leave`; the
 * outermost `leave` then acts on it in a loop. So the stack stays flat, and callbacks may re-enter the source.
 */
export function createStage<T>(
  subscriber: Subscriber<unknown>,
  { onDrop, drainOnError, gate }: StageOptions<T> & QueueOptions & { gate?: Gate },
  { accept, advance, clear, afterEvent }: Contents<T>,
): Stage<T> {
  let depth = 0;
  let hasChanged = false;
  let hasSourceEnded = false;
  let isClosed = false;
  let failure: { error: unknown } | undefined;
  let input: Subscription | undefined;

  function connect(source: Observable<T>): void {
    subscriber.add(close);
    const observer = {
      next: receive,
      error: (error: unknown) => (drainOnError ? drain({ error }) : fail(error)),
      complete: drain,
    };
    if (!isClosed) listen(source, observer, subscription => (input = subscription));
  }

  function receive(value: T): void {
    depth++;
    try {
      if (accept(value)) hasChanged = true;
    } catch (error) {
      fail(error);
    }
    // A callback may have ended the stream while the value was on its way in.
    if (isClosed) clear();
    settle();
  }

  function leave(): void {
    hasChanged = true;
    settle();
  }

  function settle(): void {
    while (depth === 1 && hasChanged && !isClosed) {
      hasChanged = false;
      try {
        if (!advance(hasSourceEnded) && hasSourceEnded) finish();
      } catch (error) {
        fail(error);
      }
    }
    depth--;
    afterEvent?.();
  }

  function emit(value: unknown): void {
    if (!isClosed) subscriber.next(value);
  }

  function reportDrop(value: T, reason: DropReason): void {
    try {
      onDrop?.(value, reason);
    } catch (error) {
      fail(error);
    }
  }

  function drain(cause?: { error: unknown }): void {
    hasSourceEnded = true;
    failure ??= cause;
    depth++;
    unsubscribe(input);
    leave();
  }

  function finish(): void {
    if (failure) fail(failure.error);
    else if (!isClosed) subscriber.complete();
  }

  function fail(error: unknown): void {
    if (close()) subscriber.error(error);
  }

  /** Says whether it was this call that closed the stage. */
  function close(): boolean {
    if (isClosed) return false;
    isClosed = true;
    // Locked, or the slot of one cancelled task would start the next.
    gate?.lock();
    unsubscribe(input);
    clear();
    gate?.unlock();
    afterEvent?.();
    return true;
  }

  return { connect, enter: () => void depth++, leave, emit, reportDrop, drain, fail };
}
