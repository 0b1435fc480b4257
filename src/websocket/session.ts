import { skip, Subscription } from 'rxjs';
import { attach, type SocketHandlers } from './attach.js';
import { Heartbeat } from './heartbeat.js';
import type { Dialing } from './options.js';
import { SocketClosedError } from './socket-closed-error.js';
import { ABNORMAL_CLOSURE, NORMAL_CLOSURE, OPEN, type Frame, type SocketLike } from './socket-like.js';

/** The life of one socket. Once it has ended its handlers hear nothing more, so it cannot harm its successor. */
export class Session {
  /** Whether it stayed open for long enough to reset the backoff. */
  wasStable = false;
  #heartbeat: Heartbeat | undefined;
  readonly #teardown = new Subscription();
  readonly #socket: SocketLike;
  readonly #dialing: Dialing;
  readonly #handlers: Required<SocketHandlers>;

  constructor(dialing: Dialing, handlers: Required<SocketHandlers>) {
    const socket = (this.#socket = dialing.open());
    this.#dialing = dialing;
    this.#handlers = handlers;
    // `ws` throws an error that nobody listens for, and closing a socket that is still connecting makes one.
    socket.addEventListener('error', () => undefined);

    const cancelDeadline = dialing.clock.after(dialing.connectTimeout, () => this.#abandon('the handshake timed out'));
    this.#teardown.add(cancelDeadline);
    this.#teardown.add(
      attach(socket, dialing.valve, {
        onOpen: () => {
          cancelDeadline();
          this.#watchHealth();
          handlers.onOpen();
        },
        onFrame: data => {
          this.#heartbeat?.onSignOfLife();
          handlers.onFrame(data);
        },
        onClose: closure => {
          this.#teardown.unsubscribe();
          handlers.onClose(closure);
        },
      }),
    );
  }

  get isOpen(): boolean {
    return this.#socket.readyState === OPEN;
  }

  send(frame: Frame | Blob): void {
    this.#socket.send(frame as never);
  }

  close(): void {
    this.#teardown.unsubscribe();
    this.#socket.close(NORMAL_CLOSURE);
  }

  #watchHealth(): void {
    const { clock, reconnect, heartbeat: settings, valve } = this.#dialing;
    const socket = this.#socket;
    this.#teardown.add(clock.after(reconnect.stableAfter, () => (this.wasStable = true)));
    if (!settings) return;

    const heartbeat = (this.#heartbeat = new Heartbeat(clock, {
      ...settings,
      probe: () => (settings.frame === undefined ? socket.ping?.() : this.send(settings.frame)),
      isPaused: () => !!socket.isPaused,
      onDead: () => this.#abandon('the peer did not answer the heartbeat'),
    }));
    const onSignOfLife = (): void => heartbeat.onSignOfLife();
    socket.on?.('ping', onSignOfLife);
    socket.on?.('pong', onSignOfLife);
    // A pause that began and ended between two checks may still have delayed the answer.
    if (socket.pause) this.#teardown.add(valve?.open$.pipe(skip(1)).subscribe(onSignOfLife));
    this.#teardown.add(() => heartbeat.stop());
  }

  /** A dead peer would never answer the closing handshake, so this does not wait for one. */
  #abandon(reason: string): void {
    this.#teardown.unsubscribe();
    if (this.#socket.terminate) this.#socket.terminate();
    else this.#socket.close();
    this.#handlers.onClose(new SocketClosedError(ABNORMAL_CLOSURE, reason));
  }
}
