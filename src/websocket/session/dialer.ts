import { Subject, Subscription } from 'rxjs';
import { backoff } from '../../support/backoff.js';
import { LimiterClosedError } from '../../support/errors/limiter-closed-error.js';
import { warn } from '../../support/warn.js';
import { isNormal } from '../socket/attach.js';
import { callThen } from '../call-then.js';
import { inBackground } from '../contexts.js';
import type { SocketClosure } from '../options.js';
import { Session } from './session.js';
import { NAME, type Settings } from '../settings.js';
import { SocketClosedError } from '../socket-closed-error.js';
import { ABNORMAL_CLOSURE, NORMAL_CLOSURE, type Frame } from '../socket/socket-like.js';

export interface DialerHandlers {
  /** The socket is open. Calling `markReady` makes the try a success. */
  onOpen(session: Session, markReady: () => void): void;
  onFrame(data: Frame): void;
  onTaken(): void;
  /** The socket was lost, and another try may follow. */
  onLost(closure: SocketClosedError): void;
  /** No other try will follow. */
  onGiveUp(error: unknown, isNormal: boolean): void;
}

const FAILURES_BEFORE_WARNING = 5;
const MOST_PATIENCE = 16;

/** Keeps one session going between `start` and `stop`. */
export class Dialer {
  readonly closes = new Subject<SocketClosure>();
  #session: Session | undefined;
  /** The current try, or the wait for the next. A user's callback may end it, so it is checked after each. */
  #step: Subscription | undefined;
  #failures = 0;
  #patience = 1;
  readonly #settings: Settings;
  readonly #handlers: DialerHandlers;

  constructor(settings: Settings, handlers: DialerHandlers) {
    this.#settings = settings;
    this.#handlers = handlers;
  }

  get isStarted(): boolean {
    return this.#step !== undefined;
  }

  /** Says whether it is still started, which a bad URL or a callback can undo at once. */
  start(): boolean {
    const { clock, connectTimeout, url } = this.#settings;
    const step = this.#nextStep();
    const fail = (reason: string, cause?: unknown): void =>
      this.#onClose(new SocketClosedError(ABNORMAL_CLOSURE, reason, cause));
    step.add(clock.after(connectTimeout, () => fail('url did not answer within connectTimeout')));
    callThen(
      step,
      url,
      address => this.#connect(address),
      error => fail('url failed', error),
    );
    return this.isStarted;
  }

  /** Returns the closure to report, if there was a socket to close. */
  stop(): SocketClosure | undefined {
    const session = this.#session;
    this.#step?.unsubscribe();
    this.#step = this.#session = undefined;
    this.#failures = 0;
    session?.close();
    return session && { code: NORMAL_CLOSURE, reason: '', error: undefined, willRetry: false };
  }

  #nextStep(): Subscription {
    this.#step?.unsubscribe();
    return (this.#step = new Subscription());
  }

  #connect(address: string | URL): void {
    const handlers = this.#handlers;
    this.#nextStep();
    try {
      const socket = this.#settings.open(address);
      const session: Session = inBackground(
        () =>
          new Session(socket, this.#settings, {
            onOpen: () => handlers.onOpen(session, () => session.markReady(this.#patience)),
            onFrame: data => handlers.onFrame(data),
            onTaken: () => handlers.onTaken(),
            onClose: closure => this.#onClose(closure),
          }),
      );
      this.#session = session;
    } catch (error) {
      // A socket class throws only for a bad URL or protocol, which no retry would mend.
      this.#giveUp(new SocketClosedError(ABNORMAL_CLOSURE, 'the socket could not be made', error), error);
    }
  }

  #onClose(closure: SocketClosedError): void {
    const { count, when } = this.#settings.reconnect;
    const step = this.#nextStep();
    if (this.#session?.wasStable) this.#failures = 0;
    // Otherwise a message that takes longer than the heartbeat could never reach a browser.
    this.#patience = this.#session?.mayHaveBeenAlive ? Math.min(2 * this.#patience, MOST_PATIENCE) : 1;
    this.#session = undefined;
    if (++this.#failures > count) return this.#giveUp(closure, closure, isNormal(closure));
    // A limiter never opens again, so no later login could be sent.
    if (closure.cause instanceof LimiterClosedError) return this.#giveUp(closure, closure);

    callThen(
      step,
      () => !when || when(factsOf(closure, true)),
      shouldRetry => (shouldRetry ? this.#retry(closure, step) : this.#giveUp(closure, closure)),
      error => this.#giveUp(closure, error),
    );
    if (!step.closed) this.#handlers.onLost(closure);
  }

  #retry(closure: SocketClosedError, step: Subscription): void {
    const { clock, reconnect } = this.#settings;
    const start = (): void => void this.start();
    step.add(clock.after(backoff(this.#failures, reconnect.delay, reconnect.maxDelay), start));
    if ('addEventListener' in globalThis) {
      globalThis.addEventListener('online', start);
      step.add(() => globalThis.removeEventListener('online', start));
    }
    if (this.#failures === FAILURES_BEFORE_WARNING && !this.closes.observed && !reconnect.when) {
      warn(`${NAME} keeps failing, and will go on trying. ${closure.message}. Watch closes$, or set reconnect.when.`);
    }
    this.closes.next(factsOf(closure, true));
  }

  #giveUp(closure: SocketClosedError, error: unknown, isNormal = false): void {
    this.closes.next(factsOf(closure, false));
    this.#handlers.onGiveUp(error, isNormal);
  }
}

function factsOf({ code, reason, cause }: SocketClosedError, willRetry: boolean): SocketClosure {
  return { code, reason, error: cause, willRetry };
}
