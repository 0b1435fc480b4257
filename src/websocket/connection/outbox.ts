import { EMPTY, type Subscription } from 'rxjs';
import { Valve, type Share } from '../../flow/valve.js';
import type { Limiter } from '../../limiter/limiter.js';
import { SHARE } from '../../support/brands.js';
import { QueueOverflowError } from '../../support/errors/queue-overflow-error.js';
import { ignore } from '../../support/ignore.js';
import { Listener } from '../../support/listener.js';
import type { Session } from '../session/session.js';
import { NAME, type Settings } from '../settings.js';
import type { OutFrame } from '../socket/socket-like.js';

/** A message on its way out. */
export interface Outgoing {
  readonly frame: OutFrame;
  /** It will never be sent, because the limiter refused it or the connection has ended for good. */
  readonly onDrop?: (error: unknown) => void;
  /** Set by the outbox alone. */
  isSent?: boolean;
}

/** First in, first out, and anything may leave early. */
class Queue extends Set<Outgoing> {
  /** Kept between takes, since a new iterator would step over every deleted entry again. */
  #cursor: Iterator<Outgoing, undefined> | undefined;

  take(): Outgoing | undefined {
    if (this.size === 0) return undefined;
    this.#cursor ??= this.values();
    const first = this.#cursor.next().value as Outgoing;
    super.delete(first);
    return first;
  }

  override delete(outgoing: Outgoing): boolean {
    // An iterator that stands still keeps alive all that the set has outgrown.
    this.#cursor = undefined;
    return super.delete(outgoing);
  }
}

/** While it is `writing`, a loop is on the stack that will see any new message. While `paced`, it waits for the limiter. */
type State =
  | { readonly name: 'offline'; readonly session?: undefined }
  | { readonly name: 'idle' | 'writing'; readonly session: Session }
  | { readonly name: 'paced'; readonly session: Session; readonly wait: Subscription };

/** Holds messages, in order, until the socket is ready and the limiter allows them. */
export class Outbox {
  #state: State = { name: 'offline' };
  #valve: Valve | undefined;
  #share: Share | undefined;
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
    this.#share = this.#valve?.[SHARE]();
  }

  /** Made on first use, because a browser socket has to be polled for it. */
  get valve(): Valve {
    if (!this.#valve) {
      this.#valve = new Valve();
      this.#share = this.#valve[SHARE]();
      this.updateValve();
    }
    return this.#valve;
  }

  /** Whether a socket has been set up, so that held messages may go. */
  get isReady(): boolean {
    return this.#state.session?.state === 'ready';
  }

  /** Whether a message waits that is not part of a socket's set-up. */
  get isHolding(): boolean {
    return this.#held.size > 0;
  }

  /** For a message that may go on any socket. Throws if it can be neither sent nor held. */
  send(outgoing: Outgoing): void {
    const { maxQueue, limiter } = this.#settings;
    this.#held.add(outgoing);
    this.#writeDue();
    if (this.#held.size - this.#forThisSocket.size > maxQueue && this.#held.delete(outgoing)) {
      const wait = limiter ? 'Slow the source with sendValve' : "Wait for status$ to be 'open'";
      throw new QueueOverflowError(NAME, maxQueue, `${wait}, or raise maxQueue`);
    }
    this.updateValve();
  }

  /** For a message that is forgotten if this socket closes first. During the set-up, it overtakes those held. */
  sendOnThisSocket(outgoing: Outgoing): void {
    if (this.#state.name === 'offline') return;
    if (this.isReady) {
      this.#held.add(outgoing);
      this.#forThisSocket.add(outgoing);
    } else {
      this.#setup.add(outgoing);
    }
    this.flush();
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
    this.#state = { name: 'idle', session };
    session.lifetime.add(() => {
      const state = this.#state;
      this.#state = { name: 'offline' };
      if (state.name === 'paced') state.wait.unsubscribe();
      this.#setup.clear();
      for (const outgoing of this.#forThisSocket) this.#held.delete(outgoing);
      this.#forThisSocket.clear();
    });
  }

  /** Sends what can be sent now. */
  flush(): void {
    this.#writeDue();
    this.updateValve();
  }

  /** Empties the outbox, and returns what it held. */
  takeAll(): Outgoing[] {
    const held = [...this.#held];
    this.#held.clear();
    return held;
  }

  updateValve(): void {
    if (!this.#share) return;
    const traffic = this.#state.session?.traffic;
    traffic?.watch();
    this.#share.report(this.#setup.size + this.#held.size + (traffic?.buffered ?? 0));
  }

  get #hasDue(): boolean {
    if (!this.#state.session?.canWrite) return false;
    return this.#setup.size > 0 || (this.isReady && this.#held.size > 0);
  }

  #writeDue(): void {
    if (this.#state.name !== 'idle') return;
    const { limiter } = this.#settings;
    const { session } = this.#state;
    const writing: State = { name: 'writing', session };
    this.#state = writing;
    try {
      while (this.#state === writing && this.#hasDue) {
        if (limiter) this.#writePaced(limiter, session);
        else this.#writeNext(session);
      }
    } finally {
      if (this.#state === writing) this.#state = { name: 'idle', session };
    }
  }

  /** One message at a time, and only while the socket is open, so that no allowance is saved up for a burst. */
  #writePaced(limiter: Limiter, session: Session): void {
    const wait = new Listener<never>({
      next: ignore,
      error: (error: unknown) => {
        try {
          this.#takeNext()?.onDrop?.(error);
        } finally {
          this.#onLimiterAnswered();
        }
      },
      complete: () => this.#onLimiterAnswered(),
    });
    const write = (): typeof EMPTY => {
      this.#writeNext(session);
      return EMPTY;
    };
    wait.listenTo(limiter.schedule(write));
    if (wait.closed || !this.#hasDue) return wait.unsubscribe();
    this.#state = { name: 'paced', session, wait };
    // A login that timed out here would lose its place, and behind a busy limiter would never be sent.
    wait.add(session.suspendDeadline());
  }

  #onLimiterAnswered(): void {
    if (this.#state.name === 'writing') return;
    this.#stopWaiting();
    this.flush();
    if (!this.isHolding) this.#onEmpty();
  }

  #stopWaiting(): void {
    if (this.#state.name !== 'paced') return;
    const { session, wait } = this.#state;
    this.#state = { name: 'idle', session };
    wait.unsubscribe();
  }

  #takeNext(): Outgoing | undefined {
    const outgoing = this.#hasDue ? (this.#setup.take() ?? this.#held.take()) : undefined;
    if (outgoing) this.#forThisSocket.delete(outgoing);
    return outgoing;
  }

  #writeNext(session: Session): void {
    const outgoing = this.#takeNext();
    if (!outgoing) return;
    outgoing.isSent = true;
    session.traffic.write(outgoing.frame);
  }
}
