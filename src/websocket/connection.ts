import { BehaviorSubject, distinctUntilChanged, map, Observable, type Subscriber } from 'rxjs';
import { aFunction, anObject, check } from '../support/checks.js';
import { isNormal } from './attach.js';
import { decode, encode } from './codec.js';
import type { SocketConnection, SocketRequest, SocketStatus } from './connect-socket.js';
import { Dialer } from './dialer.js';
import { NAME, type ConnectSocketOptions, type Dialing } from './options.js';
import { Outbox, type Letter } from './outbox.js';
import { SocketClosedError } from './socket-closed-error.js';
import { NORMAL_CLOSURE, type Frame } from './socket-like.js';

interface Pending<In, Out> {
  readonly letter: Letter<Out>;
  readonly match: (message: In) => boolean;
  readonly subscriber: Subscriber<In>;
}

/** Shares one dialer among subscribers, senders and requests. */
export class Connection<In, Out> implements SocketConnection<In, Out> {
  /** Set when the last subscriber leaves: the socket then closes as soon as nothing is outstanding. */
  #isAbandoned = false;
  #ending: { error: unknown; isNormal: boolean } | undefined;
  readonly #status = new BehaviorSubject<SocketStatus>('idle');
  readonly #listeners = new Set<Subscriber<In>>();
  readonly #requests = new Set<Pending<In, Out>>();
  readonly #outbox: Outbox<Out>;
  readonly #dialer: Dialer;
  readonly #options: ConnectSocketOptions<In, Out>;

  // Read afresh for each listener, because an earlier one may have changed the status again.
  readonly status$ = this.#status.pipe(
    map(() => this.#status.value),
    distinctUntilChanged(),
  );

  readonly messages$ = new Observable<In>(subscriber => {
    if (this.#ending) return this.#tellEnding(subscriber);
    this.#listeners.add(subscriber);
    subscriber.add(() => {
      this.#listeners.delete(subscriber);
      this.#isAbandoned = this.#listeners.size === 0;
      this.#hangUpIfUnused();
    });
    this.#use();
  });

  constructor(dialing: Dialing, options: ConnectSocketOptions<In, Out>) {
    this.#options = options;
    this.#outbox = new Outbox(options.maxQueue);
    this.#dialer = new Dialer(dialing, {
      onOpen: () => {
        this.#outbox.flush(this.#dialer.session);
        this.#status.next('open');
        this.#hangUpIfUnused();
      },
      onFrame: data => this.#deliver(data),
      onDrop: closure => {
        this.#status.next('reconnecting');
        this.#failSentRequests(closure);
      },
      onGiveUp: error => this.#end(error, error instanceof SocketClosedError && isNormal(error)),
    });
  }

  readonly send = (message: Out): void => this.#post(this.#letterOf(message));

  readonly request = (request: SocketRequest<In, Out>): Observable<In> => {
    const { send, cancel, match } = check(NAME, 'request', request, anObject);
    check(NAME, 'request.match', match, aFunction);
    const question = this.#letterOf(send);
    const withdrawal = cancel === undefined ? undefined : this.#letterOf(cancel);

    return new Observable(subscriber => {
      const pending = { letter: { ...question, isRequest: true }, match, subscriber };
      this.#post(pending.letter, () => this.#requests.add(pending));
      return () => {
        const wasUnanswered = this.#requests.delete(pending);
        const wasSent = !this.#outbox.delete(pending.letter);
        const { session } = this.#dialer;
        if (wasUnanswered && wasSent && withdrawal && session?.isOpen) session.send(withdrawal.frame);
        this.#hangUpIfUnused();
      };
    });
  };

  readonly close = (): void => this.#end(new SocketClosedError(NORMAL_CLOSURE, 'close() was called'), true);

  #letterOf(message: Out): Letter<Out> {
    const { serialize = encode } = this.#options;
    return { message, frame: serialize(message) };
  }

  #post(letter: Letter<Out>, onAccepted?: () => void): void {
    if (this.#ending) throw this.#ending.error;
    this.#outbox.post(letter, this.#dialer.session);
    onAccepted?.();
    this.#use();
  }

  #use(): void {
    this.#isAbandoned = false;
    if (this.#status.value !== 'idle') return;
    this.#dialer.start();
    if (!this.#ending) this.#status.next('connecting');
  }

  #hangUpIfUnused(): void {
    if (!this.#isAbandoned || this.#ending || this.#requests.size + this.#outbox.size > 0) return;
    this.#dialer.stop();
    this.#status.next('idle');
  }

  #deliver(data: Frame): void {
    try {
      for (const message of decode(data, this.#options)) {
        const requests = [...this.#requests];
        for (const listener of [...this.#listeners]) listener.next(message);
        for (const pending of requests) this.#offer(message, pending);
      }
    } catch (error) {
      // It may have been the reply to any of them.
      this.#failSentRequests(error);
      for (const listener of [...this.#listeners]) listener.error(error);
    }
  }

  #offer(message: In, pending: Pending<In, Out>): void {
    const { letter, match, subscriber } = pending;
    try {
      if (subscriber.closed || this.#outbox.has(letter) || !match(message)) return;
    } catch (error) {
      return subscriber.error(error);
    }
    this.#requests.delete(pending);
    subscriber.next(message);
    subscriber.complete();
  }

  #failSentRequests(error: unknown): void {
    const sent = [...this.#requests].filter(({ letter }) => !this.#outbox.has(letter));
    for (const { subscriber } of sent) subscriber.error(error);
  }

  #end(error: unknown, isNormal: boolean): void {
    if (this.#ending) return;
    this.#ending = { error, isNormal };
    this.#dialer.stop();
    const unsent = [...this.#outbox].filter(letter => !letter.isRequest);
    this.#outbox.clear();
    this.#status.next('closed');
    this.#status.complete();
    this.#failSentRequests(error);
    for (const listener of [...this.#listeners]) this.#tellEnding(listener);
    for (const { message } of unsent) this.#options.onDrop?.(message, 'cancelled');
  }

  #tellEnding(listener: Subscriber<In>): void {
    if (this.#ending?.isNormal) listener.complete();
    else listener.error(this.#ending?.error);
  }
}
