import { Subscription } from 'rxjs';
import type { Cancel } from '../../support/clock.js';
import type { Settings } from '../settings.js';
import { SocketClosedError } from '../socket-closed-error.js';
import { attach } from '../socket/attach.js';
import { pauseWith } from '../socket/pause-with.js';
import { ABNORMAL_CLOSURE, NORMAL_CLOSURE, OPEN, type Frame, type SocketLike } from '../socket/socket-like.js';
import { closeWhenRead } from './close-when-read.js';
import { Heartbeat } from './heartbeat.js';
import { Traffic } from './traffic.js';

export interface SessionHandlers {
  onOpen(session: Session): void;
  onFrame(data: Frame): void;
  /** The network may have taken messages that were buffered. */
  onTaken(): void;
  /** It `mayBeAlive` if it was given up for a silence that a long message on its way in would also explain. */
  onClose(error: SocketClosedError, mayBeAlive?: boolean): void;
}

const TIMED_OUT = { handshake: 'the handshake timed out', setUp: 'onOpen did not finish within connectTimeout' };

type State =
  | { readonly name: 'handshake' | 'setUp'; readonly deadline: number; readonly cancelDeadline: Cancel }
  | { readonly name: 'ready'; readonly heartbeat: Heartbeat | undefined }
  | { readonly name: 'ended' };

/** The life of one socket. Once it has ended its handlers hear nothing more, so it cannot harm its successor. */
export class Session {
  readonly traffic: Traffic;
  /** Ends with the session. Others add their clean-up to it. */
  readonly lifetime = new Subscription();
  #state: State;
  readonly #socket: SocketLike;
  readonly #settings: Settings;
  readonly #handlers: SessionHandlers;

  constructor(socket: SocketLike, settings: Settings, handlers: SessionHandlers) {
    this.#socket = socket;
    this.#settings = settings;
    this.#handlers = handlers;
    this.#state = this.#timed('handshake', settings.connectTimeout);
    this.traffic = new Traffic(socket, settings.clock, () => handlers.onTaken());

    const detach = attach(socket, {
      onOpen: () => {
        this.#enter(this.#timed('setUp', settings.connectTimeout));
        handlers.onOpen(this);
      },
      onFrame: data => {
        if (this.#state.name === 'ready') this.#state.heartbeat?.onSignOfLife();
        handlers.onFrame(data);
      },
      onClose: error => {
        this.#end();
        handlers.onClose(error);
      },
    });
    this.lifetime.add(detach);
  }

  get state(): State['name'] {
    return this.#state.name;
  }

  /** False as soon as either side begins to close, which is before the session ends. */
  get canWrite(): boolean {
    return this.#socket.readyState === OPEN;
  }

  /** Ends the set-up. Only now does the valve apply, or it could keep the reply to a login unread. */
  markReady(timeoutFactor: number): void {
    if (this.#state.name !== 'setUp') return;
    const { clock, heartbeat, valve } = this.#settings;
    if (valve) this.lifetime.add(pauseWith(valve, this.#socket, clock));
    const pulse = heartbeat && { ...heartbeat, timeout: heartbeat.timeout * timeoutFactor, clock, valve };
    const onDead = (): void =>
      this.abandon('the peer did not answer the heartbeat', undefined, !this.traffic.seesBytesArrive);
    this.#enter({ name: 'ready', heartbeat: pulse && new Heartbeat(this.#socket, this.traffic, pulse, onDead) });
  }

  /** Stops the clock on the set-up until the returned function is called. */
  suspendDeadline(): (() => void) | undefined {
    const state = this.#state;
    if (state.name !== 'setUp') return undefined;
    const timeLeft = Math.max(state.deadline - this.#settings.clock.now(), 0);
    state.cancelDeadline();
    return () => {
      if (this.#state === state) this.#enter(this.#timed('setUp', timeLeft));
    };
  }

  close(): void {
    this.#end();
    if (this.traffic.isPeerBehind) closeWhenRead(this.#socket);
    else this.#socket.close(NORMAL_CLOSURE);
  }

  /** A dead peer would never answer the closing handshake, so this does not wait for one. */
  abandon(reason: string, cause?: unknown, mayBeAlive = false): void {
    this.#end();
    if (this.#socket.terminate) this.#socket.terminate();
    else this.#socket.close();
    this.#handlers.onClose(new SocketClosedError(ABNORMAL_CLOSURE, reason, cause), mayBeAlive);
  }

  #timed(name: 'handshake' | 'setUp', delay: number): State {
    const { clock } = this.#settings;
    const deadline = clock.now() + delay;
    return { name, deadline, cancelDeadline: clock.after(delay, () => this.abandon(TIMED_OUT[name])) };
  }

  #enter(next: State): void {
    const state = this.#state;
    this.#state = next;
    if (state.name === 'ready') state.heartbeat?.stop();
    else if (state.name !== 'ended') state.cancelDeadline();
  }

  #end(): void {
    this.#enter({ name: 'ended' });
    this.traffic.stop();
    this.lifetime.unsubscribe();
  }
}
