import { skip, type Subscription } from 'rxjs';
import type { Cancel } from '../../support/clock.js';
import type { HeartbeatSettings, Settings } from '../settings.js';
import { onControlFrame, type SocketLike } from '../socket/socket-like.js';
import type { Progress, Traffic } from './traffic.js';

type Pulse = HeartbeatSettings & Pick<Settings, 'clock' | 'valve'>;

/** After a blocked event loop, timers run before the I/O that came meanwhile. This lets it in. */
const GRACE = 25;

/**
 * Probes a peer that has been silent for an interval. The timeout runs from the probe that was really sent, so timers
 * that fire late cannot make a live peer look dead.
 */
export class Heartbeat {
  #heardAt: number;
  #checkedAt: number;
  /** As it was at the later of those two. */
  #progress: Progress;
  /** Some classes can ping, but never tell of a pong. Their silence proves nothing. */
  #canHearAnswer: boolean;
  /** Missing only once it has stopped. */
  #cancelCheck: Cancel | undefined;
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
    this.#heardAt = this.#checkedAt = pulse.clock.now();
    this.#progress = traffic.progress;
    this.#canHearAnswer = pulse.frame !== undefined || socket.on !== undefined;
    onControlFrame(socket, 'ping', () => this.onSignOfLife());
    onControlFrame(socket, 'pong', () => {
      this.#canHearAnswer = true;
      this.onSignOfLife();
    });
    // A pause that began and ended between two checks may still have delayed the answer.
    if (socket.pause) this.#pauses = pulse.valve?.open$.pipe(skip(1)).subscribe(() => this.onSignOfLife());
    this.#scheduleCheck();
    if (!this.#canHearAnswer) this.#probe();
  }

  onSignOfLife(): void {
    if (!this.#cancelCheck) return;
    this.#noteLife();
    // A hidden tab may get one timer a minute, but its messages come on time.
    if (this.#heardAt >= this.#dueAt) this.#check();
  }

  stop(): void {
    this.#cancelCheck?.();
    this.#cancelCheck = undefined;
    this.#cancelTimeout?.();
    this.#pauses?.unsubscribe();
  }

  get #dueAt(): number {
    const { always, interval } = this.#pulse;
    return (always ? this.#checkedAt : Math.max(this.#checkedAt, this.#heardAt)) + interval;
  }

  /** Reasons to trust the peer that no event tells of. While we are not reading, we could not hear an answer. */
  get #seemsAlive(): boolean {
    return this.#traffic.hasMovedSince(this.#progress) || this.#socket.isPaused === true;
  }

  #noteLife(): void {
    this.#heardAt = this.#pulse.clock.now();
    this.#progress = this.#traffic.progress;
    this.#cancelTimeout?.();
    this.#cancelTimeout = undefined;
  }

  /** A message only moves `#dueAt`, so a busy feed costs no more timers than a quiet one. */
  #scheduleCheck(): void {
    const { clock } = this.#pulse;
    const dueAt = this.#dueAt;
    this.#cancelCheck?.();
    this.#cancelCheck = clock.after(dueAt - clock.now(), () =>
      this.#dueAt === dueAt ? this.#check() : this.#scheduleCheck(),
    );
  }

  #check(): void {
    const { clock, timeout, always } = this.#pulse;
    const seemsAlive = this.#seemsAlive;
    const wasSilent = !seemsAlive && (!always || this.#heardAt <= this.#checkedAt);
    if (seemsAlive) this.#noteLife();
    const isAwaitingAnswer = this.#cancelTimeout !== undefined;
    this.#checkedAt = clock.now();
    this.#progress = this.#traffic.progress;
    if (wasSilent && this.#canHearAnswer && !isAwaitingAnswer) {
      this.#awaitAnswer(timeout, () => this.#awaitAnswer(GRACE, this.#onDead));
    }
    this.#scheduleCheck();
    // What a paused socket writes is left to `pauseWith`, which knows when that is safe.
    if (always || (!isAwaitingAnswer && !this.#socket.isPaused)) this.#probe();
  }

  #awaitAnswer(duration: number, onSilence: () => void): void {
    this.#cancelTimeout = this.#pulse.clock.after(duration, () => (this.#seemsAlive ? this.#noteLife() : onSilence()));
  }

  #probe(): void {
    const { frame } = this.#pulse;
    if (frame === undefined) this.#traffic.ping();
    else this.#traffic.write(frame);
  }
}
