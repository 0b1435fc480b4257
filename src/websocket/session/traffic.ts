import type { Cancel, Clock } from '../../support/clock.js';
import { Deque } from '../../support/deque.js';
import { onNextTurn } from '../../support/event-loop.js';
import { asWs, type Frame, type SocketLike } from '../socket/socket-like.js';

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

/** A standard socket does not say when its buffer drains. It is polled, less often while nothing moves. */
const FIRST_POLL = 4;
const SLOWEST_POLL = 128;

/** Writes to one socket, and follows what the network takes from it and brings to it. */
export class Traffic {
  /** How many messages were written that the network has yet to take. */
  buffered = 0;
  #takenThisTurn = 0;
  #bytesWritten = 0;
  #lastLook = { read: 0, taken: 0, waiting: 0 };
  #transport: Transport | undefined;
  #cancelPoll: Cancel | undefined;
  /** For a standard socket: the value of `#bytesWritten` at the end of each buffered message. */
  readonly #ends = new Deque<number>();
  #nextEnd = 0;
  readonly #socket: SocketLike;
  readonly #clock: Clock;
  readonly #onTaken: () => void;

  constructor(socket: SocketLike, clock: Clock, onTaken: () => void) {
    this.#socket = socket;
    this.#clock = clock;
    this.#onTaken = onTaken;
    asWs(socket)?.on('upgrade', response => {
      this.#transport = response?.socket as Transport | undefined;
      this.hasMoved();
    });
  }

  /** Whether the part of a message that has arrived so far can be seen. */
  get seesBytesArrive(): boolean {
    return this.#transport !== undefined;
  }

  write(frame: Frame | Blob): void {
    const ws = asWs(this.#socket);
    const before = this.#bufferedAmount;
    if (ws) ws.send(frame, this.#countTaken);
    else this.#socket.send(frame as never);
    this.#bytesWritten += this.#bufferedAmount - before;
    this.buffered++;
    if (ws) return;
    if (this.buffered === 1) this.#nextEnd = this.#bytesWritten;
    else this.#ends.push(this.#bytesWritten);
    this.#recount();
  }

  /** Makes sure that `onTaken` hears of the messages that are buffered now. */
  watch(delay = FIRST_POLL): void {
    if (this.#cancelPoll || this.buffered === 0 || asWs(this.#socket)) return;
    this.#cancelPoll = this.#clock.after(delay, () => {
      const before = this.buffered;
      this.#cancelPoll = undefined;
      this.#recount();
      this.watch(this.buffered < before ? FIRST_POLL : Math.min(2 * delay, SLOWEST_POLL));
      this.#onTaken();
    });
  }

  /**
   * Whether bytes have come since the last call, or left after waiting. Those that did not have to wait prove nothing:
   * the operating system takes them for a dead peer too.
   */
  hasMoved(): boolean {
    const handle = this.#transport?._handle?._parent ?? this.#transport?._handle;
    const waiting = handle?.writeQueueSize ?? this.#bufferedAmount;
    const taken = (handle?.bytesWritten ?? this.#bytesWritten) - waiting;
    const read = this.#transport?.bytesRead ?? 0;
    const last = this.#lastLook;
    this.#lastLook = { read, taken, waiting };
    return read > last.read || (last.waiting > 0 && taken > last.taken);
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
      this.buffered -= this.#takenThisTurn;
      this.#takenThisTurn = 0;
      this.#onTaken();
    });
  };

  #recount(): void {
    const taken = this.#bytesWritten - this.#bufferedAmount;
    while (this.buffered > 0 && this.#nextEnd <= taken) {
      if (--this.buffered > 0) this.#nextEnd = this.#ends.shift();
    }
  }
}
