import type { Cancel } from '../../support/clock.js';
import { ignore } from '../../support/ignore.js';
import { SocketClosedError } from '../socket-closed-error.js';
import { ABNORMAL_CLOSURE, CONNECTING, type Frame, type SocketLike } from './socket-like.js';

interface SocketHandlers {
  onOpen?(): void;
  onFrame(data: Frame): void;
  onClose(error: SocketClosedError): void;
}

/** Listens to a socket until the returned function is called. */
export function attach(socket: SocketLike, handlers: SocketHandlers): Cancel {
  let cause: unknown;
  let hasOpened = socket.readyState !== CONNECTING;

  const listeners = {
    open: () => {
      hasOpened = true;
      handlers.onOpen?.();
    },
    message: (event: unknown) => handlers.onFrame((event as { data: Frame }).data),
    error: (event: unknown) => {
      cause = (event as { error?: unknown }).error;
      // After a failed handshake, Node 22's own socket gives no `close`.
      if (!hasOpened) handlers.onClose(new SocketClosedError(ABNORMAL_CLOSURE, '', cause));
    },
    close: (event: unknown) => {
      const { code, reason } = event as { code: number; reason: string };
      handlers.onClose(new SocketClosedError(code, reason, cause));
    },
  };
  const types = ['open', 'message', 'error', 'close'] as const;

  // A Blob can only be read asynchronously, which would let later messages overtake it.
  if (socket.binaryType === 'blob') socket.binaryType = 'arraybuffer';
  // This one stays, once per socket: `ws` throws an error that nobody listens for, and a peer can cause one at will.
  if (socket.on) socket.addEventListener('error', ignore);
  for (const type of types) socket.addEventListener(type, listeners[type]);
  return () => {
    for (const type of types) socket.removeEventListener(type, listeners[type]);
  };
}
