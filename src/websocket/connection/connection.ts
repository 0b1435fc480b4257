import { BehaviorSubject, distinctUntilChanged, filter, map, Observable, Subject, type Subscriber } from 'rxjs';
import type { Valve } from '../../flow/valve.js';
import { anything, checkOptions } from '../../support/checks.js';
import { warn } from '../../support/warn.js';
import { decode } from '../socket/codec.js';
import { inSubscribersContext } from '../contexts.js';
import { Dialer } from '../session/dialer.js';
import type { SocketClosure, SocketConnection, SocketRequest, SocketStatus, SocketTopic } from '../types.js';
import { Listeners } from './listeners.js';
import { Outbox, type Outgoing } from './outbox.js';
import { Requests } from './requests.js';
import type { Session } from '../session/session.js';
import { setUp } from './set-up.js';
import { checkedTest, NAME, type MessageSettings } from '../settings.js';
import { SocketClosedError } from '../socket-closed-error.js';
import { NORMAL_CLOSURE, type Frame } from '../socket/socket-like.js';
import { Topics } from './topics.js';

/** Shares one dialer among subscribers, senders and requests. */
export class Connection<In, Out> implements SocketConnection<In, Out> {
  /** Set when a subscriber leaves, until the next send: the socket then closes as soon as nobody needs it. */
  #isAbandoned = false;
  #ending: { error: unknown; isNormal: boolean } | undefined;
  readonly #status = new BehaviorSubject<SocketStatus>('idle');
  readonly #closes = new Subject<SocketClosure>();
  readonly #listeners = new Listeners<In>();
  readonly #outbox: Outbox;
  readonly #requests: Requests<In, Out>;
  readonly #topics: Topics;
  readonly #dialer: Dialer;
  readonly #settings: MessageSettings<In, Out>;

  readonly messages$ = inSubscribersContext(this.#listen());
  readonly closes$ = inSubscribersContext(this.#closes);
  // Read afresh for each listener, because an earlier one may have changed the status again.
  readonly status$ = this.#status.pipe(
    map(() => this.#status.value),
    distinctUntilChanged(),
    inSubscribersContext,
  );

  constructor(settings: MessageSettings<In, Out>) {
    this.#settings = settings;
    this.#outbox = new Outbox(settings, () => this.#hangUpIfUnused());
    this.#requests = new Requests(this.#outbox, settings.encode, () => this.#hangUpIfUnused());
    this.#topics = new Topics(this.#outbox);
    this.#dialer = new Dialer(settings, {
      onOpen: session => this.#onOpen(session),
      onFrame: data => this.#onFrame(data),
      onTaken: () => this.#outbox.updateValve(),
      report: closure => {
        const { observed } = this.#closes;
        this.#closes.next(closure);
        return observed;
      },
      onLost: error => {
        this.#status.next('reconnecting');
        this.#requests.failStarted(error);
        this.#outbox.updateValve();
        this.#hangUpIfUnused();
      },
      onGiveUp: (error, isNormal) => this.#end(error, isNormal),
    });
  }

  get sendValve(): Valve {
    return this.#outbox.valve;
  }

  readonly send = (message: Out): void =>
    this.#post({ frame: this.#settings.encode(message), onDrop: error => this.#reportDrop(message, error) });

  readonly request = (request: SocketRequest<In, Out>): Observable<In> =>
    this.#requests.create(request, outgoing => this.#post(outgoing), 'user');

  readonly topic = (topic: SocketTopic<In, Out>): Observable<In> => {
    checkOptions(NAME, topic, { subscribe: anything, unsubscribe: anything, match: anything }, 'topic');
    const match = checkedTest('topic.match', topic.match);
    const subscribe = this.#settings.encode(topic.subscribe);
    const unsubscribe = topic.unsubscribe === undefined ? undefined : this.#settings.encode(topic.unsubscribe);
    return this.#listen(subscriber => this.#topics.join(subscriber, subscribe, unsubscribe)).pipe(
      filter(message => match(message)),
      inSubscribersContext,
    );
  };

  readonly close = (): void => this.#end(new SocketClosedError(NORMAL_CLOSURE, 'close() was called'), true);

  #listen(join?: (subscriber: Subscriber<In>) => void): Observable<In> {
    return new Observable<In>(subscriber => {
      if (this.#ending) return this.#tellEnding(subscriber);
      this.#listeners.add(subscriber);
      // First, so that a topic's unsubscribe message is on its way before the hang-up.
      join?.(subscriber);
      subscriber.add(() => {
        const wasUser = this.#listeners.remove(subscriber);
        if (wasUser) this.#isAbandoned = true;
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

  #onOpen(session: Session): void {
    this.#outbox.connect(session);
    this.#listeners.beginSetUp(session, () =>
      setUp(session, this.#settings, this.#outbox, this.#requests, () => this.#onSetUp(session)),
    );
  }

  #onSetUp(session: Session): void {
    this.#listeners.endSetUp();
    this.#topics.subscribeAll(session);
    this.#dialer.markReady(session);
    this.#outbox.flush();
    if (session.state === 'ready') this.#status.next('open');
    this.#hangUpIfUnused();
  }

  #hangUpIfUnused(): void {
    if (!this.#isAbandoned || !this.#dialer.isStarted) return;
    if (this.#listeners.mayHaveUser || this.#requests.isWaiting || this.#outbox.isHolding) return;
    const closure = this.#dialer.stop();
    this.#status.next('idle');
    this.#requests.failStarted(new SocketClosedError(NORMAL_CLOSURE, 'the last subscriber left'));
    if (closure) this.#closes.next(closure);
    this.#outbox.updateValve();
  }

  #onFrame(data: Frame): void {
    if (this.#settings.heartbeat?.isReplyFrame(data)) return;
    try {
      decode(NAME, data, this.#settings, message => this.#deliver(message));
    } catch (error) {
      // It may have been the reply to any of them.
      this.#requests.failStarted(error);
      for (const listener of this.#listeners.all) listener.error(error);
    }
  }

  #deliver(message: In): void {
    if (this.#settings.heartbeat?.isReply?.(message as never)) return;
    const requests = this.#requests.inFlight();
    for (const listener of this.#listeners.all) listener.next(message);
    for (const pending of requests) this.#requests.offer(message, pending);
  }

  #reportDrop(message: Out, error: unknown): void {
    const { onDrop } = this.#settings;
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
    if (closure) this.#closes.next(closure);
    this.#closes.complete();
    this.#requests.failStarted(error);
    for (const listener of this.#listeners.all) this.#tellEnding(listener);
    this.#outbox.updateValve();
    for (const outgoing of unsent) outgoing.onDrop?.(error);
  }

  #tellEnding(listener: Subscriber<In>): void {
    if (this.#ending?.isNormal) listener.complete();
    else listener.error(this.#ending?.error);
  }
}
