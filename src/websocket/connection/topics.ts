import type { Subscriber } from 'rxjs';
import type { Outbox, Outgoing } from './outbox.js';
import type { Session } from '../session/session.js';
import type { Frame } from '../socket/socket-like.js';

interface Topic {
  readonly subscribers: Set<Subscriber<never>>;
  /** Its subscribe message on the current socket. */
  outgoing?: Outgoing;
}

/** What the server has been asked to send. Topics with the same subscribe message are one, as they are to the server. */
export class Topics {
  #isReady = false;
  readonly #topics = new Map<Frame | Blob, Topic>();
  readonly #outbox: Outbox;

  constructor(outbox: Outbox) {
    this.#outbox = outbox;
  }

  /** Keeps the topic subscribed for as long as `subscriber` stays. */
  join(subscriber: Subscriber<never>, subscribe: Frame | Blob, unsubscribe: Frame | Blob | undefined): void {
    const key = this.#keyOf(subscribe);
    const topic = this.#topics.get(key) ?? { subscribers: new Set() };
    this.#topics.set(key, topic);
    topic.subscribers.add(subscriber);
    subscriber.add(() => {
      topic.subscribers.delete(subscriber);
      if (topic.subscribers.size > 0) return;
      this.#topics.delete(key);
      if (topic.outgoing && !topic.outgoing.isSent) this.#outbox.withdraw(topic.outgoing);
      else if (topic.outgoing && unsubscribe !== undefined) this.#outbox.sendOnThisSocket({ frame: unsubscribe });
    });
    if (this.#isReady && !topic.outgoing) this.#subscribe(key, topic);
  }

  /** Subscribes to each topic on a new socket. */
  subscribeAll(session: Session): void {
    for (const [frame, topic] of this.#topics) if (!session.lifetime.closed) this.#subscribe(frame, topic);
    this.#isReady = true;
    session.lifetime.add(() => {
      this.#isReady = false;
      for (const topic of this.#topics.values()) topic.outgoing = undefined;
    });
  }

  #subscribe(frame: Frame | Blob, topic: Topic): void {
    const onDrop = (error: unknown): void => [...topic.subscribers].forEach(subscriber => subscriber.error(error));
    this.#outbox.sendOnThisSocket((topic.outgoing = { frame, onDrop }));
  }

  /** A `Map` would tell equal bytes apart. */
  #keyOf(frame: Frame | Blob): Frame | Blob {
    if (!(frame instanceof Uint8Array)) return frame;
    const isEqual = (key: Frame | Blob): boolean =>
      key instanceof Uint8Array && key.length === frame.length && key.every((byte, index) => byte === frame[index]);
    return [...this.#topics.keys()].find(isEqual) ?? frame;
  }
}
