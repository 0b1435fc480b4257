// All that we use of the insides of `ws` and Node. Where they are missing, the callers do without.
import type { SocketLike } from './socket-like.js';

/** The Node socket under `ws`. */
interface Transport {
  readonly bytesRead?: number;
  readonly destroyed?: boolean;
  readonly readableEnded?: boolean;
  readonly _handle?: Handle | null;
  readonly _readableState?: { highWaterMark: number; readonly length: number; readonly ended: boolean };
  read?(size: 0): unknown;
}

/** Only the handle knows how much of one long write has left. */
interface Handle {
  readonly bytesWritten?: number;
  readonly writeQueueSize?: number;
  /** The TCP handle under a TLS one. */
  readonly _parent?: Handle;
}

function transportOf(socket: SocketLike): Transport | undefined {
  return (socket as { _socket?: Transport | null })._socket ?? undefined;
}

/** Bytes so far: read, handed to the TCP handle, and still waiting in it. */
export function byteCountsOf(socket: SocketLike): Partial<Record<'read' | 'written' | 'waiting', number>> {
  const transport = transportOf(socket);
  const handle = transport?._handle?._parent ?? transport?._handle;
  return { read: transport?.bytesRead, written: handle?.bytesWritten, waiting: handle?.writeQueueSize };
}

/** Lets a paused socket take this many bytes from the network. They stay unparsed until it resumes. */
export function readAhead(socket: SocketLike, bytes: number): void {
  const transport = transportOf(socket);
  if (!transport?._readableState || transport._readableState.highWaterMark >= bytes) return;
  transport._readableState.highWaterMark = bytes;
  transport.read?.(0);
}

/** How many bytes have been read ahead, and whether the peer closed TCP after them. */
export function unreadOf(socket: SocketLike): { readonly length: number; readonly ended: boolean } {
  return transportOf(socket)?._readableState ?? { length: 0, ended: false };
}

/** Whether it broke before it was read to its end. `ws` then delivers all that was read ahead, paused or not. */
export function wasCutOff(socket: SocketLike): boolean {
  const transport = transportOf(socket);
  return !!transport?.destroyed && !transport.readableEnded;
}
