import type { Cancel, Clock } from '../../support/clock.js';
import { onNextTurn } from '../../support/event-loop.js';
import { asWs, type OutFrame, type SocketLike } from '../socket/socket-like.js';

/** The Node socket under `ws`. Only its handle knows how much of one long write has left. */
interface Transport {
  readonly bytesRead?: number;
  readonly _handle?: Handle | null;
}

interface Handle {
  readonly bytesWritten?: number;
  readonly writeQueueSize?: number;
  /** The TCP handle under a TLS one. */
  readonly _parent?: Handle;
}

/** Bytes on one socket so far. */
type Progress = Readonly<Record<'read' | 'taken' | 'waiting', number>>;

/** A standard socket does not say when its buffer drains. It is polled, less often while nothing moves. */
const FIRST_POLL = 4;
const SLOWEST_POLL = 128;

/** Writes to one socket, and follows what the network takes from it and brings to it. */
export class Traffic {
  /** For `ws`: how many messages it has yet to call back for. */
  #unconfirmed = 0;
  #takenThisTurn = 0;
  #unaskedPongs = 0;
  #bytesWritten = 0;
  #transport: Transport | undefined;
  #cancelPoll: Cancel | undefined;
  /** For a standard socket: the value of `#bytesWritten` at the end of each buffered message. */
  readonly #ends: number[] = [];
  readonly #socket: SocketLike;
  readonly #clock: Clock;
  readonly #onTaken: () => void;

  constructor(socket: SocketLike, clock: Clock, onTaken: () => void) {
    this.#socket = socket;
    this.#clock = clock;
    this.#onTaken = onTaken;
    socket.on?.('pong', () => this.#unaskedPongs++);
    asWs(socket)?.on('upgrade', response => (this.#transport = response?.socket as Transport | undefined));
  }

  /** How many messages were written that the network has yet to take. */
  get buffered(): number {
    return this.#unconfirmed + this.#ends.length;
  }

  get progress(): Progress {
    const handle = this.#transport?._handle?._parent ?? this.#transport?._handle;
    const waiting = handle?.writeQueueSize ?? this.#bufferedAmount;
    const taken = (handle?.bytesWritten ?? this.#bytesWritten) - waiting;
    return { read: this.#transport?.bytesRead ?? 0, taken, waiting };
  }

  /** Whether the part of a message that has arrived so far can be seen. */
  get seesBytesArrive(): boolean {
    return this.#transport !== undefined;
  }

  /** Whether the peer may have much left to read. A `fromSocket` that is behind sends pongs that nobody asked for. */
  get isPeerBehind(): boolean {
    return this.#bufferedAmount > 0 || this.#unaskedPongs > 0;
  }

  /** Bytes that left without having to wait prove nothing: the operating system takes them for a dead peer too. */
  hasMovedSince(before: Progress): boolean {
    const { read, taken } = this.progress;
    return read > before.read || (before.waiting > 0 && taken > before.taken);
  }

  ping(): void {
    this.#unaskedPongs--;
    this.#socket.ping?.();
  }

  write(frame: OutFrame): void {
    const ws = asWs(this.#socket);
    const before = this.#bufferedAmount;
    if (ws) ws.send(frame, this.#countTaken);
    else this.#socket.send(frame as never);
    this.#bytesWritten += this.#bufferedAmount - before;
    if (ws) this.#unconfirmed++;
    else this.#ends.push(this.#bytesWritten);
    this.#recount();
  }

  /** Makes sure that `onTaken` hears of the messages that are buffered now. */
  watch(delay = FIRST_POLL): void {
    if (this.#cancelPoll || this.#ends.length === 0) return;
    this.#cancelPoll = this.#clock.after(delay, () => {
      const before = this.buffered;
      this.#cancelPoll = undefined;
      this.#recount();
      this.watch(this.buffered < before ? FIRST_POLL : Math.min(2 * delay, SLOWEST_POLL));
      this.#onTaken();
    });
  }

  stop(): void {
    this.#cancelPoll?.();
  }

  get #bufferedAmount(): number {
    return this.#socket.bufferedAmount ?? 0;
  }

  /** `ws` tells of a write without returning to the event loop, which an upload to a fast peer would never let run. */
  readonly #countTaken = (): void => {
    if (this.#takenThisTurn++ > 0) return;
    onNextTurn(() => {
      this.#unconfirmed -= this.#takenThisTurn;
      this.#takenThisTurn = 0;
      this.#onTaken();
    });
  };

  #recount(): void {
    const taken = this.#bytesWritten - this.#bufferedAmount;
    const firstWaiting = this.#ends.findIndex(end => end > taken);
    this.#ends.splice(0, firstWaiting === -1 ? this.#ends.length : firstWaiting);
  }
}
