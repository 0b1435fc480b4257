import { EMPTY, type Observable, type Subscription } from 'rxjs';
import { Valve } from '../../flow/valve.js';
import { SHARE } from '../../support/brands.js';
import { QueueOverflowError } from '../../support/errors/queue-overflow-error.js';
import { ignore } from '../../support/ignore.js';
import { Listener } from '../../support/listener.js';
import type { Session } from '../session/session.js';
import { NAME, type Settings } from '../settings.js';
import type { Frame } from '../socket/socket-like.js';

/** A message on its way out. */
export interface Outgoing {
  readonly frame: Frame | Blob;
  /** It will never be sent, because the limiter refused it or the connection has ended for good. */
  readonly onDrop?: (error: unknown) => void;
  isSent?: boolean;
}

/** First in, first out, and anything may leave early. */
class Queue extends Set<Outgoing> {
  /** Kept between takes, since a new iterator would step over every deleted entry again. */
  #cursor: Iterator<Outgoing, undefined> | undefined;

  take(): Outgoing | undefined {
    if (this.size === 0) return undefined;
    const first = (this.#cursor ??= this.values()).next().value as Outgoing;
    super.delete(first);
    return first;
  }

  override delete(outgoing: Outgoing): boolean {
    // An iterator that stands still keeps alive all that the set has outgrown.
    this.#cursor = undefined;
    return super.delete(outgoing);
  }
}

/** Holds messages, in order, until the socket is ready and the limiter allows them. */
export class Outbox {
  #session: Session | undefined;
  #isReady = false;
  #isFlushing = false;
  #waitForPermit: Subscription | undefined;
  #resumeDeadline: (() => void) | undefined;
  #valve: Valve | undefined;
  #tellValve: ((count: number) => void) | undefined;
  /** What sets a socket up: the messages of `onOpen`, then the topics. */
  readonly #setup = new Queue();
  readonly #held = new Queue();
  /** Those of `#held` that would mean nothing to another socket. */
  readonly #forThisSocket = new Set<Outgoing>();
  readonly #settings: Settings;
  readonly #onEmpty: () => void;

  constructor(settings: Settings, onEmpty: () => void) {
    this.#settings = settings;
    this.#onEmpty = onEmpty;
    this.#valve = settings.sendValve;
    this.#tellValve = this.#valve?.[SHARE]();
  }

  /** Made on first use, because a browser socket has to be polled for it. */
  get valve(): Valve {
    if (!this.#valve) {
      this.#valve = new Valve();
      this.#tellValve = this.#valve[SHARE]();
      this.updateValve();
    }
    return this.#valve;
  }

  /** Whether a message waits that is not part of a socket's set-up. */
  get isHolding(): boolean {
    return this.#held.size > 0;
  }

  /** For a message that may go on any socket. Throws if it can be neither sent nor held. */
  send(outgoing: Outgoing): void {
    const { maxQueue, limiter } = this.#settings;
    this.#held.add(outgoing);
    this.#flush();
    if (this.#held.size - this.#forThisSocket.size > maxQueue && this.#held.delete(outgoing)) {
      const wait = limiter ? 'Slow the source with sendValve' : "Wait for status$ to be 'open'";
      throw new QueueOverflowError(NAME, maxQueue, `${wait}, or raise maxQueue`);
    }
    this.updateValve();
  }

  /** For a message that is forgotten if this socket closes first. Until `release`, it overtakes those held. */
  sendOnThisSocket(outgoing: Outgoing): void {
    if (!this.#session) return;
    if (this.#isReady) this.#forThisSocket.add(outgoing);
    (this.#isReady ? this.#held : this.#setup).add(outgoing);
    this.#flush();
    this.updateValve();
  }

  withdraw(outgoing: Outgoing): void {
    if (outgoing.isSent) return;
    this.#forThisSocket.delete(outgoing);
    if (!this.#held.delete(outgoing)) this.#setup.delete(outgoing);
    if (!this.#hasDue) this.#stopWaiting();
    this.updateValve();
  }

  /** Sends the set-up on this session, for as long as it lasts. */
  connect(session: Session): void {
    this.#session = session;
    session.lifetime.add(() => {
      this.#session = undefined;
      this.#isReady = false;
      this.#stopWaiting();
      this.#setup.clear();
      for (const outgoing of this.#forThisSocket) this.#held.delete(outgoing);
      this.#forThisSocket.clear();
    });
  }

  /** The set-up is complete, and the held messages may follow it. */
  release(): void {
    this.#isReady = this.#session !== undefined;
    this.#flush();
    this.updateValve();
  }

  /** Empties the outbox, and returns what it held. */
  takeAll(): Outgoing[] {
    const held = [...this.#held];
    this.#held.clear();
    return held;
  }

  updateValve(): void {
    if (!this.#tellValve) return;
    const traffic = this.#session?.traffic;
    traffic?.watch();
    this.#tellValve(this.#setup.size + this.#held.size + (traffic?.buffered ?? 0));
  }

  get #hasDue(): boolean {
    return !!this.#session?.isOpen && (this.#setup.size > 0 || (this.#isReady && this.#held.size > 0));
  }

  #flush(): void {
    if (this.#isFlushing) return;
    const { limiter } = this.#settings;
    this.#isFlushing = true;
    try {
      while (this.#hasDue && !this.#waitForPermit) {
        if (limiter) this.#awaitPermit(limiter.schedule(() => (this.#writeNext(), EMPTY)));
        else this.#writeNext();
      }
    } finally {
      this.#isFlushing = false;
    }
  }

  /** One permit at a time, and only while the socket is open, so that none is saved up for a burst. */
  #awaitPermit(pacedWrite: Observable<never>): void {
    // A login that timed out here would lose its place, and behind a busy limiter would never be sent.
    if (!this.#isReady) this.#resumeDeadline = this.#session?.suspendDeadline();
    const goOn = (): void => {
      this.#stopWaiting();
      if (this.#isFlushing) return;
      this.#flush();
      this.updateValve();
      if (!this.isHolding) this.#onEmpty();
    };
    const listener = (this.#waitForPermit = new Listener<never>({
      next: ignore,
      error: (error: unknown) => {
        try {
          this.#takeNext()?.onDrop?.(error);
        } finally {
          goOn();
        }
      },
      complete: goOn,
    }));
    listener.listenTo(pacedWrite);
  }

  #stopWaiting(): void {
    const waiting = this.#waitForPermit;
    this.#resumeDeadline?.();
    this.#waitForPermit = this.#resumeDeadline = undefined;
    waiting?.unsubscribe();
  }

  #takeNext(): Outgoing | undefined {
    const outgoing = this.#hasDue ? (this.#setup.take() ?? this.#held.take()) : undefined;
    if (outgoing) this.#forThisSocket.delete(outgoing);
    return outgoing;
  }

  #writeNext(): void {
    const outgoing = this.#takeNext();
    if (!outgoing) return;
    outgoing.isSent = true;
    this.#session?.traffic.write(outgoing.frame);
  }
}
