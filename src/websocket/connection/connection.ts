import { BehaviorSubject, distinctUntilChanged, filter, map, Observable, type Subscriber } from 'rxjs';
import type { Valve } from '../../flow/valve.js';
import { aFunction, anything, check, checkOptions } from '../../support/checks.js';
import { ignore } from '../../support/ignore.js';
import { warn } from '../../support/warn.js';
import { decode, encode } from '../socket/codec.js';
import { inSubscribersContext } from '../contexts.js';
import { Dialer } from '../session/dialer.js';
import type { ConnectSocketOptions, SocketClosure, SocketRequest, SocketTopic } from '../options.js';
import { Outbox, type Outgoing } from './outbox.js';
import { Requests } from './requests.js';
import type { Session } from '../session/session.js';
import { setUp } from './set-up.js';
import { NAME, type Settings } from '../settings.js';
import { SocketClosedError } from '../socket-closed-error.js';
import type { SocketConnection, SocketStatus } from '../socket-connection.js';
import { NORMAL_CLOSURE, type Frame } from '../socket/socket-like.js';
import { Topics } from './topics.js';

/** Shares one dialer among subscribers, senders and requests. */
export class Connection<In, Out> implements SocketConnection<In, Out> {
  /** Set when the last subscriber leaves: the socket then closes as soon as nothing is outstanding. */
  #isAbandoned = false;
  #ending: { error: unknown; isNormal: boolean } | undefined;
  readonly #status = new BehaviorSubject<SocketStatus>('idle');
  readonly #listeners = new Set<Subscriber<In>>();
  readonly #outbox: Outbox;
  readonly #requests: Requests<In, Out>;
  readonly #topics: Topics;
  readonly #dialer: Dialer;
  readonly #settings: Settings;
  readonly #options: ConnectSocketOptions<In, Out>;

  readonly messages$ = inSubscribersContext(this.#listen());
  readonly closes$: Observable<SocketClosure>;
  // Read afresh for each listener, because an earlier one may have changed the status again.
  readonly status$ = this.#status.pipe(
    map(() => this.#status.value),
    distinctUntilChanged(),
    inSubscribersContext,
  );

  constructor(settings: Settings, options: ConnectSocketOptions<In, Out>) {
    this.#settings = settings;
    this.#options = options;
    this.#outbox = new Outbox(settings, () => this.#hangUpIfUnused());
    this.#requests = new Requests(this.#outbox, this.#encode, () => this.#hangUpIfUnused());
    this.#topics = new Topics(this.#outbox);
    this.#dialer = new Dialer(settings, {
      onOpen: (session, markReady) => this.#onOpen(session, markReady),
      onFrame: data => this.#deliver(data),
      onTaken: () => this.#outbox.updateValve(),
      onLost: closure => {
        this.#status.next('reconnecting');
        this.#requests.failStarted(closure);
        this.#outbox.updateValve();
        this.#hangUpIfUnused();
      },
      onGiveUp: (error, isNormal) => this.#end(error, isNormal),
    });
    this.closes$ = inSubscribersContext(this.#dialer.closes);
  }

  get sendValve(): Valve {
    return this.#outbox.valve;
  }

  readonly send = (message: Out): void =>
    this.#post({ frame: this.#encode(message), onDrop: error => this.#reportDrop(message, error) });

  readonly request = (request: SocketRequest<In, Out>): Observable<In> =>
    this.#requests.create(request, outgoing => this.#post(outgoing));

  readonly topic = (topic: SocketTopic<In, Out>): Observable<In> => {
    checkOptions(NAME, topic, { subscribe: anything, unsubscribe: anything, match: anything }, 'topic');
    const match = check(NAME, 'topic.match', topic.match, aFunction);
    const subscribe = this.#encode(topic.subscribe);
    const unsubscribe = topic.unsubscribe === undefined ? undefined : this.#encode(topic.unsubscribe);
    return this.#listen(subscriber => this.#topics.join(subscriber, subscribe, unsubscribe)).pipe(
      filter(message => match(message)),
      inSubscribersContext,
    );
  };

  readonly close = (): void => this.#end(new SocketClosedError(NORMAL_CLOSURE, 'close() was called'), true);

  readonly #encode = (message: Out): Frame | Blob => encode(message, this.#options.serialize);

  #listen(join?: (subscriber: Subscriber<In>) => void): Observable<In> {
    return new Observable<In>(subscriber => {
      if (this.#ending) return this.#tellEnding(subscriber);
      this.#listeners.add(subscriber);
      this.#isAbandoned = false;
      // First, so that a topic's unsubscribe message is on its way before the hang-up.
      join?.(subscriber);
      subscriber.add(() => {
        this.#listeners.delete(subscriber);
        this.#isAbandoned = this.#listeners.size === 0;
        this.#hangUpIfUnused();
      });
      if (!subscriber.closed) this.#dial();
    });
  }

  #post(outgoing: Outgoing): void {
    if (this.#ending) throw this.#ending.error;
    this.#outbox.send(outgoing);
    this.#isAbandoned = false;
    this.#dial();
  }

  #dial(): void {
    if (this.#dialer.isStarted || this.#ending) return;
    const isDialing = this.#dialer.start();
    if (isDialing && this.#status.value === 'idle') this.#status.next('connecting');
  }

  #onOpen(session: Session, markReady: () => void): void {
    const { onOpen = ignore } = this.#options;
    this.#outbox.connect(session);
    setUp(session, onOpen, { outbox: this.#outbox, requests: this.#requests, encode: this.#encode }, () => {
      markReady();
      this.#topics.subscribeAll(session);
      this.#outbox.release();
      if (!session.lifetime.closed) this.#status.next('open');
      this.#hangUpIfUnused();
    });
  }

  #hangUpIfUnused(): void {
    if (!this.#isAbandoned || !this.#dialer.isStarted || this.#requests.isWaiting || this.#outbox.isHolding) return;
    const closure = this.#dialer.stop();
    this.#status.next('idle');
    this.#requests.failStarted(new SocketClosedError(NORMAL_CLOSURE, 'the last subscriber left'));
    if (closure) this.#dialer.closes.next(closure);
    this.#outbox.updateValve();
  }

  #deliver(data: Frame): void {
    const { heartbeat } = this.#settings;
    try {
      if (heartbeat?.isReplyFrame(data)) return;
      for (const message of decode(data, this.#options)) {
        if (heartbeat?.isReply?.(message as never)) return;
        const requests = this.#requests.inFlight();
        for (const listener of [...this.#listeners]) listener.next(message);
        for (const pending of requests) this.#requests.offer(message, pending);
      }
    } catch (error) {
      // It may have been the reply to any of them.
      this.#requests.failStarted(error);
      for (const listener of [...this.#listeners]) listener.error(error);
    }
  }

  #reportDrop(message: Out, error: unknown): void {
    const { onDrop } = this.#options;
    if (onDrop) onDrop(message, 'cancelled');
    else if (!this.#ending)
      warn(`${NAME} dropped a message that its limiter refused (${String(error)}). Set onDrop to hear of each.`);
  }

  #end(error: unknown, isNormal: boolean): void {
    if (this.#ending) return;
    this.#ending = { error, isNormal };
    const closure = this.#dialer.stop();
    const unsent = this.#outbox.takeAll();
    this.#status.next('closed');
    this.#status.complete();
    if (closure) this.#dialer.closes.next(closure);
    this.#dialer.closes.complete();
    this.#requests.failStarted(error);
    for (const listener of [...this.#listeners]) this.#tellEnding(listener);
    this.#outbox.updateValve();
    for (const outgoing of unsent) outgoing.onDrop?.(error);
  }

  #tellEnding(listener: Subscriber<In>): void {
    if (this.#ending?.isNormal) listener.complete();
    else listener.error(this.#ending?.error);
  }
}
