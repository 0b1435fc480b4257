import { Subscription } from 'rxjs';
import { backoff } from '../../support/backoff.js';
import type { Cancel } from '../../support/clock.js';
import { LimiterClosedError } from '../../support/errors/limiter-closed-error.js';
import { warn } from '../../support/warn.js';
import { callThen } from '../call-then.js';
import { inBackground } from '../contexts.js';
import type { SocketClosure } from '../types.js';
import { NAME, type Settings } from '../settings.js';
import { isNormal, SocketClosedError } from '../socket-closed-error.js';
import { ABNORMAL_CLOSURE, NORMAL_CLOSURE } from '../socket/socket-like.js';
import { Session, type SessionHandlers } from './session.js';

export interface DialerHandlers extends Omit<SessionHandlers, 'onClose'> {
  /** A socket has closed, or a try has failed. Returns whether a user was told. */
  report(closure: SocketClosure): boolean;
  /** The socket was lost, and another try may follow. */
  onLost(error: SocketClosedError): void;
  /** No other try will follow. */
  onGiveUp(error: unknown, isNormal: boolean): void;
}

/** A `scope` ends with its state. A user's callback may end it, so it is checked after each. */
type State =
  | { readonly name: 'stopped' }
  | { readonly name: 'awaitingUrl' | 'backingOff'; readonly scope: Subscription }
  | { readonly name: 'inSession'; readonly session: Session };

const FAILURES_BEFORE_WARNING = 5;
const MAX_TIMEOUT_FACTOR = 16;

/** Keeps one session going between `start` and `stop`. */
export class Dialer {
  #state: State = { name: 'stopped' };
  #failures = 0;
  /** Lengthens the heartbeat's timeout. Otherwise a message that takes longer could never reach a browser. */
  #timeoutFactor = 1;
  readonly #settings: Settings;
  readonly #handlers: DialerHandlers;

  constructor(settings: Settings, handlers: DialerHandlers) {
    this.#settings = settings;
    this.#handlers = handlers;
  }

  get isStarted(): boolean {
    return this.#state.name !== 'stopped';
  }

  /** Begins a try. Says whether it is still started, which a bad URL or a callback can undo at once. */
  start(): boolean {
    const { clock, connectTimeout, url } = this.#settings;
    const scope = new Subscription();
    this.#enter({ name: 'awaitingUrl', scope });
    const fail = (reason: string, cause?: unknown): void =>
      this.#onClose(new SocketClosedError(ABNORMAL_CLOSURE, reason, cause));
    scope.add(clock.after(connectTimeout, () => fail('url did not answer within connectTimeout')));
    scope.add(whenOnline(() => this.start()));
    callThen(scope, url, this.#connect, error => fail('url failed', error));
    return this.isStarted;
  }

  /** Makes the current try a success. */
  markReady(session: Session): void {
    const { clock, reconnect } = this.#settings;
    session.lifetime.add(clock.after(reconnect.stableAfter, () => (this.#failures = 0)));
    session.markReady(this.#timeoutFactor);
  }

  /** Returns the closure to report, if there was a socket to close. */
  stop(): SocketClosure | undefined {
    const state = this.#state;
    this.#enter({ name: 'stopped' });
    this.#failures = 0;
    if (state.name !== 'inSession') return undefined;
    state.session.close();
    return { code: NORMAL_CLOSURE, reason: '', error: undefined, willRetry: false };
  }

  #enter(next: State): void {
    if ('scope' in this.#state) this.#state.scope.unsubscribe();
    this.#state = next;
  }

  readonly #connect = (address: string | URL): void => {
    const handlers: SessionHandlers = { ...this.#handlers, onClose: this.#onClose };
    try {
      const socket = this.#settings.open(address);
      const session = inBackground(() => new Session(socket, this.#settings, handlers));
      this.#enter({ name: 'inSession', session });
      session.lifetime.add(whenOnline(() => this.#restartHandshake(session)));
    } catch (error) {
      // A socket class throws only for a bad URL or protocol, which no retry would mend.
      this.#giveUp(new SocketClosedError(ABNORMAL_CLOSURE, 'the socket could not be made', error), error);
    }
  };

  /** One that began on the old network may hang. That is no failure of the server's, so it does not count as one. */
  #restartHandshake(session: Session): void {
    if (session.state !== 'handshake') return;
    session.close();
    this.start();
  }

  readonly #onClose = (closed: SocketClosedError, mayBeAlive = false): void => {
    const { count, when } = this.#settings.reconnect;
    const scope = new Subscription();
    this.#enter({ name: 'backingOff', scope });
    this.#failures++;
    this.#timeoutFactor = mayBeAlive ? Math.min(2 * this.#timeoutFactor, MAX_TIMEOUT_FACTOR) : 1;
    if (this.#failures > count) return this.#giveUp(closed, closed, isNormal(closed));
    // A limiter never opens again, so no later login could be sent.
    if (closed.cause instanceof LimiterClosedError) return this.#giveUp(closed, closed);

    callThen(
      scope,
      () => !when || when(closureOf(closed, true)),
      shouldRetry => (shouldRetry ? this.#retry(closed, scope) : this.#giveUp(closed, closed)),
      error => this.#giveUp(closed, error),
    );
    if (!scope.closed) this.#handlers.onLost(closed);
  };

  #retry(closed: SocketClosedError, scope: Subscription): void {
    const { clock, reconnect } = this.#settings;
    const start = (): void => void this.start();
    scope.add(clock.after(backoff(this.#failures, reconnect.delay, reconnect.maxDelay), start, 'wait'));
    scope.add(whenOnline(start));
    const hasKeptFailing = this.#failures === FAILURES_BEFORE_WARNING;
    const wasTold = this.#handlers.report(closureOf(closed, true));
    if (hasKeptFailing && !wasTold && !reconnect.when) {
      warn(`${NAME} keeps failing, and will go on trying. ${closed.message}. Watch closes$, or set reconnect.when.`);
    }
  }

  #giveUp(closed: SocketClosedError, error: unknown, isNormal = false): void {
    this.#handlers.report(closureOf(closed, false));
    this.#handlers.onGiveUp(error, isNormal);
  }
}

/** Calls `action` each time that a browser gets its network back. */
function whenOnline(action: () => void): Cancel | undefined {
  if (!('addEventListener' in globalThis)) return undefined;
  inBackground(() => globalThis.addEventListener('online', action));
  return () => globalThis.removeEventListener('online', action);
}

function closureOf({ code, reason, cause }: SocketClosedError, willRetry: boolean): SocketClosure {
  return { code, reason, error: cause, willRetry };
}
