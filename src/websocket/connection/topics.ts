import type { Subscriber } from 'rxjs';
import type { Outbox, Outgoing } from './outbox.js';
import type { Session } from '../session/session.js';
import type { OutFrame } from '../socket/socket-like.js';

interface Topic {
  readonly subscribers: Set<Subscriber<never>>;
  /** Its subscribe message on the current socket. */
  outgoing?: Outgoing;
}

/** What the server has been asked to send. Topics with the same subscribe message are one, as they are to the server. */
export class Topics {
  readonly #topics = new Map<OutFrame, Topic>();
  readonly #outbox: Outbox;

  constructor(outbox: Outbox) {
    this.#outbox = outbox;
  }

  /** Keeps the topic subscribed for as long as `subscriber` stays. */
  join(subscriber: Subscriber<never>, subscribe: OutFrame, unsubscribe: OutFrame | undefined): void {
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
    if (this.#outbox.isReady && !topic.outgoing) this.#subscribe(key, topic);
  }

  /** Subscribes to each topic as the last step of a socket's set-up. */
  subscribeAll(session: Session): void {
    for (const [frame, topic] of this.#topics) if (session.state !== 'ended') this.#subscribe(frame, topic);
    session.lifetime.add(() => {
      for (const topic of this.#topics.values()) topic.outgoing = undefined;
    });
  }

  #subscribe(frame: OutFrame, topic: Topic): void {
    const onDrop = (error: unknown): void => [...topic.subscribers].forEach(subscriber => subscriber.error(error));
    topic.outgoing = { frame, onDrop };
    this.#outbox.sendOnThisSocket(topic.outgoing);
  }

  /** A `Map` would tell equal bytes apart. */
  #keyOf(frame: OutFrame): OutFrame {
    if (!(frame instanceof Uint8Array)) return frame;
    const isEqual = (key: OutFrame): boolean =>
      key instanceof Uint8Array && key.length === frame.length && key.every((byte, index) => byte === frame[index]);
    return [...this.#topics.keys()].find(isEqual) ?? frame;
  }
}
