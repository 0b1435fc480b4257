import { QueueOverflowError } from '../support/errors/queue-overflow-error.js';
import { NAME } from './options.js';
import type { Session } from './session.js';
import type { Frame } from './socket-like.js';

export interface Letter<Out> {
  readonly message: Out;
  readonly frame: Frame | Blob;
  /** A request reports its own fate, so `onDrop` does not. */
  readonly isRequest?: boolean;
}

/** Messages that wait, in order, for an open socket. */
export class Outbox<Out> extends Set<Letter<Out>> {
  readonly #maxQueue: number;

  constructor(maxQueue = 1000) {
    super();
    this.#maxQueue = maxQueue;
  }

  post(letter: Letter<Out>, session: Session | undefined): void {
    if (session?.isOpen && this.size === 0) return session.send(letter.frame);
    if (this.size >= this.#maxQueue) {
      throw new QueueOverflowError(NAME, this.#maxQueue, "Wait for status$ to be 'open', or raise maxQueue");
    }
    this.add(letter);
  }

  flush(session: Session | undefined): void {
    for (const letter of this) {
      if (!session?.isOpen) return;
      this.delete(letter);
      session.send(letter.frame);
    }
  }
}
