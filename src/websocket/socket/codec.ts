import { aFunction, aValve, checkNoPromise, show, type Schema } from '../../support/checks.js';
import { SluiceError } from '../../support/errors/sluice-error.js';
import { isArrayBuffer, isError } from '../../support/realms.js';
import type { FromSocketOptions } from '../types.js';
import type { Frame, OutFrame } from './socket-like.js';

export const receiveSchema: Schema = { valve: aValve, deserialize: aFunction, onBadMessage: aFunction };

/** A message could not be parsed, and there was no `onBadMessage`. `cause` is the parser's error. */
export class BadMessageError extends SluiceError {
  static override readonly id = 'BadMessageError';

  constructor(
    /** The message as it came. */
    readonly data: Frame,
    cause: unknown,
  ) {
    super(`A message could not be parsed: ${isError(cause) ? cause.message : String(cause)}`, { cause });
  }
}

/** Hands the frame's message to `onMessage`, or its error to `onBadMessage`. Throws if there is none. */
export function decode<In>(
  where: string,
  data: Frame,
  options: FromSocketOptions<In>,
  onMessage: (message: In) => void,
): void {
  const { deserialize = fromFrame, onBadMessage } = options;
  let message: In;
  try {
    message = deserialize(data) as In;
  } catch (error) {
    if (!onBadMessage) throw new BadMessageError(data, error);
    return onBadMessage(error, data);
  }
  checkNoPromise(where, 'the result of deserialize', message);
  onMessage(message);
}

function fromFrame(data: Frame): unknown {
  return typeof data === 'string' ? JSON.parse(data) : data;
}

/** The frame for a message as it is now. Bytes are copied, since the caller may refill them before they are sent. */
export function encode<Out>(message: Out, serialize: (message: Out) => OutFrame = toFrame): OutFrame {
  const frame = serialize(message);
  checkNoPromise('connectSocket', 'the result of serialize', frame);
  if (ArrayBuffer.isView(frame)) return new Uint8Array(frame.buffer, frame.byteOffset, frame.byteLength).slice();
  return isArrayBuffer(frame) ? frame.slice(0) : frame;
}

function toFrame(message: unknown): OutFrame {
  if (isArrayBuffer(message) || ArrayBuffer.isView(message) || message instanceof Blob) return message;
  const text = JSON.stringify(message) as string | undefined;
  if (text === undefined) throw new TypeError(`connectSocket: a message must have a JSON form, got ${show(message)}`);
  return text;
}
