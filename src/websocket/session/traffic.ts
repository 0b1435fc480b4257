import type { Clock } from '../../support/clock.js';
import { onNextTurn } from '../../support/event-loop.js';
import { asWs, type OutFrame, type SocketLike } from '../socket/socket-like.js';
import { byteCountsOf } from '../socket/transport.js';
import { DrainPoll } from './drain-poll.js';

/** Bytes on one socket so far. */
export type Progress = Readonly<Record<'read' | 'taken' | 'waiting', number>>;

/** Writes to one socket, and follows what the network takes from it and brings to it. */
export class Traffic {
  /** For `ws`: how many messages it has yet to call back for. */
  #unconfirmed = 0;
  #takenThisTurn = 0;
  #unaskedPongs = 0;
  #bytesWritten = 0;
  #takenAtLastPoll = 0;
  /** For a standard socket: the value of `#bytesWritten` at the end of each buffered message. */
  readonly #ends: number[] = [];
  readonly #socket: SocketLike;
  readonly #poll: DrainPoll;
  readonly #onTaken: () => void;

  constructor(socket: SocketLike, clock: Clock, onTaken: () => void) {
    this.#socket = socket;
    this.#poll = new DrainPoll(clock, () => this.#onPoll());
    this.#onTaken = onTaken;
    socket.on?.('pong', () => this.#unaskedPongs++);
  }

  /** How many messages were written that the network has yet to take. */
  get buffered(): number {
    return this.#unconfirmed + this.#ends.length;
  }

  get progress(): Progress {
    const { read = 0, written = this.#bytesWritten, waiting = this.#bufferedAmount } = byteCountsOf(this.#socket);
    return { read, taken: written - waiting, waiting };
  }

  /** Whether the part of a message that has arrived so far can be seen. */
  get seesBytesArrive(): boolean {
    return byteCountsOf(this.#socket).read !== undefined;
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
  watch(): void {
    if (this.#ends.length > 0) this.#poll.start();
  }

  stop(): void {
    this.#poll.stop();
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

  #onPoll(): void {
    this.#recount();
    const { taken } = this.progress;
    const hasMoved = taken > this.#takenAtLastPoll;
    this.#takenAtLastPoll = taken;
    if (this.#ends.length === 0) this.#poll.stop();
    else if (hasMoved) this.#poll.onMoved();
    this.#onTaken();
  }

  #recount(): void {
    const taken = this.#bytesWritten - this.#bufferedAmount;
    const firstWaiting = this.#ends.findIndex(end => end > taken);
    this.#ends.splice(0, firstWaiting === -1 ? this.#ends.length : firstWaiting);
  }
}
