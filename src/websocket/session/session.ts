import { skip, Subscription } from 'rxjs';
import type { Cancel } from '../../support/clock.js';
import { attach, type SocketHandlers } from '../socket/attach.js';
import { closeWhenRead } from './close-when-read.js';
import { Heartbeat } from './heartbeat.js';
import { pauseWith } from '../socket/pause-with.js';
import type { Settings } from '../settings.js';
import { SocketClosedError } from '../socket-closed-error.js';
import { ABNORMAL_CLOSURE, NORMAL_CLOSURE, OPEN, type SocketLike } from '../socket/socket-like.js';
import { Traffic } from './traffic.js';

export interface SessionHandlers extends Required<SocketHandlers> {
  /** The network may have taken messages that were buffered. */
  onTaken(): void;
}

const SLOW_SET_UP = 'onOpen did not finish within connectTimeout';

/** The life of one socket. Once it has ended its handlers hear nothing more, so it cannot harm its successor. */
export class Session {
  /** Whether it was ready for long enough to reset the backoff. */
  wasStable = false;
  /** Whether it was given up for a silence that a long message on its way in would also explain. */
  mayHaveBeenAlive = false;
  readonly traffic: Traffic;
  /** Ends with the session. */
  readonly lifetime = new Subscription();
  /** A `fromSocket` sends these when it is behind with its reading. */
  #unaskedPongs = 0;
  #isReady = false;
  #heartbeat: Heartbeat | undefined;
  #cancelDeadline: Cancel | undefined;
  #deadline = 0;
  readonly #socket: SocketLike;
  readonly #settings: Settings;
  readonly #handlers: SessionHandlers;

  constructor(socket: SocketLike, settings: Settings, handlers: SessionHandlers) {
    this.#socket = socket;
    this.#settings = settings;
    this.#handlers = handlers;
    this.traffic = new Traffic(socket, settings.clock, () => handlers.onTaken());
    socket.on?.('pong', () => this.#unaskedPongs++);

    this.#setDeadline('the handshake timed out');
    this.lifetime.add(() => {
      this.#cancelDeadline?.();
      this.#heartbeat?.stop();
      this.traffic.stop();
    });
    this.lifetime.add(
      attach(socket, {
        onOpen: () => {
          this.#setDeadline(SLOW_SET_UP);
          handlers.onOpen();
        },
        onFrame: data => {
          this.#heartbeat?.onSignOfLife();
          handlers.onFrame(data);
        },
        onClose: closure => {
          this.lifetime.unsubscribe();
          handlers.onClose(closure);
        },
      }),
    );
  }

  get isOpen(): boolean {
    return this.#socket.readyState === OPEN;
  }

  /**
   * Call when `onOpen` is done. Only now does the valve apply, or it could keep the reply to a login unread.
   * `patience` multiplies the heartbeat's timeout.
   */
  markReady(patience: number): void {
    const { clock, reconnect, valve } = this.#settings;
    this.#isReady = true;
    this.#cancelDeadline?.();
    this.lifetime.add(clock.after(reconnect.stableAfter, () => (this.wasStable = true)));
    if (valve) this.lifetime.add(pauseWith(valve, this.#socket, clock));
    this.#startHeartbeat(patience);
  }

  /** Stops the clock on `onOpen` until the returned function is called. */
  suspendDeadline(): () => void {
    const timeLeft = this.#deadline - this.#settings.clock.now();
    this.#cancelDeadline?.();
    return () => {
      if (!this.#isReady && !this.lifetime.closed) this.#setDeadline(SLOW_SET_UP, Math.max(timeLeft, 0));
    };
  }

  close(): void {
    this.lifetime.unsubscribe();
    if (this.#socket.bufferedAmount || this.#unaskedPongs > 0) closeWhenRead(this.#socket);
    else this.#socket.close(NORMAL_CLOSURE);
  }

  /** A dead peer would never answer the closing handshake, so this does not wait for one. */
  abandon(reason: string, cause?: unknown): void {
    this.lifetime.unsubscribe();
    if (this.#socket.terminate) this.#socket.terminate();
    else this.#socket.close();
    this.#handlers.onClose(new SocketClosedError(ABNORMAL_CLOSURE, reason, cause));
  }

  #setDeadline(reason: string, delay = this.#settings.connectTimeout): void {
    const { clock } = this.#settings;
    this.#cancelDeadline?.();
    this.#deadline = clock.now() + delay;
    this.#cancelDeadline = clock.after(delay, () => this.abandon(reason));
  }

  #ping(): void {
    this.#unaskedPongs--;
    this.#socket.ping?.();
  }

  #startHeartbeat(patience: number): void {
    const { clock, heartbeat: settings, valve } = this.#settings;
    const socket = this.#socket;
    if (!settings) return;

    const { frame } = settings;
    const heartbeat = (this.#heartbeat = new Heartbeat(clock, {
      ...settings,
      timeout: settings.timeout * patience,
      probe: () => (frame === undefined ? this.#ping() : this.traffic.write(frame)),
      // While we are not reading, we could not hear an answer.
      seemsAlive: () => this.traffic.hasMoved() || !!socket.isPaused,
      onDead: () => {
        this.mayHaveBeenAlive = !this.traffic.seesBytesArrive;
        this.abandon('the peer did not answer the heartbeat');
      },
    }));
    const onSignOfLife = (): void => heartbeat.onSignOfLife();
    socket.on?.('ping', onSignOfLife);
    socket.on?.('pong', onSignOfLife);
    // A pause that began and ended between two checks may still have delayed the answer.
    if (socket.pause) this.lifetime.add(valve?.open$.pipe(skip(1)).subscribe(onSignOfLife));
    // What came before now says nothing of the first interval.
    this.traffic.hasMoved();
  }
}
