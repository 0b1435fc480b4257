import { Observable, type Subscriber } from 'rxjs';
import { anything, checkOptions } from '../../support/checks.js';
import { inSubscribersContext } from '../contexts.js';
import type { SocketRequest } from '../types.js';
import type { Outbox, Outgoing } from './outbox.js';
import { checkedTest, NAME } from '../settings.js';
import type { OutFrame } from '../socket/socket-like.js';

type Maker = 'user' | 'onOpen';

interface Pending<In> {
  readonly outgoing: Outgoing;
  readonly match: (message: In) => boolean;
  readonly subscriber: Subscriber<In>;
  /** One that `onOpen` made ends with its socket, even if it was not sent. */
  readonly maker: Maker;
}

/** The requests that wait for a reply. */
export class Requests<In, Out> {
  readonly #pending = new Set<Pending<In>>();
  readonly #outbox: Outbox;
  readonly #encode: (message: Out) => OutFrame;
  readonly #onEnd: () => void;

  constructor(outbox: Outbox, encode: (message: Out) => OutFrame, onEnd: () => void) {
    this.#outbox = outbox;
    this.#encode = encode;
    this.#onEnd = onEnd;
  }

  /** Whether one waits that is a reason to stay connected. */
  get isWaiting(): boolean {
    for (const { maker } of this.#pending) if (maker === 'user') return true;
    return false;
  }

  /** `post` sends the question for each subscriber, or throws. */
  create(request: SocketRequest<In, Out>, post: (outgoing: Outgoing) => void, maker: Maker): Observable<In> {
    checkOptions(NAME, request, { send: anything, cancel: anything, match: anything }, 'request');
    const match = checkedTest('request.match', request.match);
    const frame = this.#encode(request.send);
    const cancel = request.cancel === undefined ? undefined : this.#encode(request.cancel);

    const reply$ = new Observable<In>(subscriber => {
      const outgoing: Outgoing = { frame, onDrop: error => subscriber.error(error) };
      const pending = { outgoing, match, subscriber, maker };
      this.#pending.add(pending);
      subscriber.add(() => {
        const wasInFlight = this.#pending.has(pending) && outgoing.isSent;
        this.#pending.delete(pending);
        this.#outbox.withdraw(outgoing);
        if (wasInFlight && cancel !== undefined) this.#outbox.sendOnThisSocket({ frame: cancel });
        this.#onEnd();
      });
      post(outgoing);
    });
    return inSubscribersContext(reply$);
  }

  /** Those that a message which arrives now could answer. */
  inFlight(): Pending<In>[] {
    return [...this.#pending].filter(({ outgoing }) => outgoing.isSent);
  }

  offer(message: In, pending: Pending<In>): void {
    const { match, subscriber } = pending;
    try {
      if (subscriber.closed || !match(message)) return;
    } catch (error) {
      return subscriber.error(error);
    }
    this.#pending.delete(pending);
    subscriber.next(message);
    subscriber.complete();
  }

  /** Fails those that depend on the current socket. One that is still held can go on the next. */
  failStarted(error: unknown): void {
    const started = [...this.#pending].filter(({ outgoing, maker }) => maker === 'onOpen' || outgoing.isSent);
    for (const { subscriber } of started) subscriber.error(error);
  }
}
