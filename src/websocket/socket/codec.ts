import type { Valve } from '../../flow/valve.js';
import { aFunction, aValve, show, type Schema } from '../../support/checks.js';
import { BadMessageError } from '../bad-message-error.js';
import type { Frame } from './socket-like.js';

export interface ReceiveOptions<In> {
  /** While it is closed a `ws` socket is paused, so that TCP slows the sender. Browser sockets cannot pause. */
  valve?: Valve;
  /** Default: text is parsed as JSON, and bytes pass as they are. */
  deserialize?: (data: Frame) => In;
  /** Is given each message that cannot be parsed. Without it, such a message is a `BadMessageError`. */
  onBadMessage?: (error: unknown, data: Frame) => void;
}

export const receiveSchema: Schema = { valve: aValve, deserialize: aFunction, onBadMessage: aFunction };

/** Returns the message, or nothing if `onBadMessage` took it. Throws if nobody did. */
export function decode<In>(data: Frame, { deserialize, onBadMessage }: ReceiveOptions<In>): [In] | [] {
  try {
    return [deserialize ? deserialize(data) : ((typeof data === 'string' ? JSON.parse(data) : data) as In)];
  } catch (error) {
    if (!onBadMessage) throw new BadMessageError(data, error);
    onBadMessage(error, data);
    return [];
  }
}

/** The frame for a message as it is now. Bytes are copied, since the caller may refill them before they are sent. */
export function encode<Out>(message: Out, serialize: (message: Out) => Frame | Blob = toFrame): Frame | Blob {
  const frame = serialize(message);
  if (ArrayBuffer.isView(frame)) return new Uint8Array(frame.buffer, frame.byteOffset, frame.byteLength).slice();
  return frame instanceof ArrayBuffer ? frame.slice(0) : frame;
}

function toFrame(message: unknown): Frame | Blob {
  if (message instanceof ArrayBuffer || ArrayBuffer.isView(message) || message instanceof Blob) return message;
  const text = JSON.stringify(message) as string | undefined;
  if (text === undefined) throw new TypeError(`connectSocket: a message must have a JSON form, got ${show(message)}`);
  return text;
}
