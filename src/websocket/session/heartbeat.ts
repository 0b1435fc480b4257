import { skip, type Subscription } from 'rxjs';
import type { Cancel } from '../../support/clock.js';
import type { HeartbeatSettings, Settings } from '../settings.js';
import type { SocketLike } from '../socket/socket-like.js';
import type { Traffic } from './traffic.js';

type Pulse = HeartbeatSettings & Pick<Settings, 'clock' | 'valve'>;

/** After a blocked event loop, timers run before the I/O that came meanwhile. This lets it in. */
const GRACE = 25;

/**
 * Probes a peer that has been silent for an interval. The timeout runs from the probe that was really sent, and no
 * clock is compared, so timers that fire late cannot make a live peer look dead.
 */
export class Heartbeat {
  #signsOfLife = 0;
  #cancelInterval: Cancel | undefined;
  #cancelTimeout: Cancel | undefined;
  readonly #pauses: Subscription | undefined;
  readonly #socket: SocketLike;
  readonly #traffic: Traffic;
  readonly #pulse: Pulse;
  readonly #onDead: () => void;

  constructor(socket: SocketLike, traffic: Traffic, pulse: Pulse, onDead: () => void) {
    this.#socket = socket;
    this.#traffic = traffic;
    this.#pulse = pulse;
    this.#onDead = onDead;
    socket.on?.('ping', this.onSignOfLife);
    socket.on?.('pong', this.onSignOfLife);
    // A pause that began and ended between two checks may still have delayed the answer.
    if (socket.pause) this.#pauses = pulse.valve?.open$.pipe(skip(1)).subscribe(() => this.onSignOfLife());
    this.#watch();
  }

  readonly onSignOfLife = (): void => {
    this.#signsOfLife++;
  };

  stop(): void {
    this.#cancelInterval?.();
    this.#cancelTimeout?.();
    this.#pauses?.unsubscribe();
  }

  #watch(): void {
    const { interval, timeout, always, frame } = this.#pulse;
    this.#cancelInterval = this.#listenFor(interval, wasSilent => {
      if (wasSilent && !this.#cancelTimeout) this.#awaitAnswer(timeout, () => this.#awaitAnswer(GRACE, this.#onDead));
      if (always || !wasSilent) this.#watch();
      if (!always && !wasSilent) return;
      if (frame === undefined) this.#traffic.ping();
      else this.#traffic.write(frame);
    });
  }

  #awaitAnswer(duration: number, escalate: () => void): void {
    this.#cancelTimeout = this.#listenFor(duration, wasSilent => {
      this.#cancelTimeout = undefined;
      if (wasSilent) escalate();
      else if (!this.#pulse.always) this.#watch();
    });
  }

  #listenFor(duration: number, then: (wasSilent: boolean) => void): Cancel {
    const signsBefore = this.#signsOfLife;
    const { progress } = this.#traffic;
    return this.#pulse.clock.after(duration, () => {
      // While we are not reading, we could not hear an answer.
      const seemsAlive = this.#traffic.hasMovedSince(progress) || this.#socket.isPaused;
      then(!seemsAlive && this.#signsOfLife === signsBefore);
    });
  }
}
