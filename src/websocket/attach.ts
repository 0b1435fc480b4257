import type { Valve } from '../flow/valve.js';
import type { Cancel } from '../support/clock.js';
import { SocketClosedError } from './socket-closed-error.js';
import { GOING_AWAY, NO_STATUS, NORMAL_CLOSURE, type Frame, type SocketLike } from './socket-like.js';

export interface SocketHandlers {
  onOpen?(): void;
  onFrame(data: Frame): void;
  onClose(closure: SocketClosedError): void;
}

/** Who holds each socket paused. It resumes when the last of them lets go. */
const pausers = new WeakMap<SocketLike, Set<SocketHandlers>>();

export function isNormal({ code }: SocketClosedError): boolean {
  return code === NORMAL_CLOSURE || code === GOING_AWAY || code === NO_STATUS;
}

/** Listens to a socket and pauses it with the valve, until the returned function is called. */
export function attach(socket: SocketLike, valve: Valve | undefined, handlers: SocketHandlers): Cancel {
  let cause: unknown;
  let isValveOpen = true;
  const holders = pausers.get(socket) ?? new Set();
  pausers.set(socket, holders);

  const follow = (open: boolean): void => {
    isValveOpen = open;
    if (!open) {
      holders.add(handlers);
      socket.pause?.();
    } else if (holders.delete(handlers) && holders.size === 0) {
      socket.resume?.();
    }
  };
  const listeners = {
    open: () => {
      // `ws` ignores a pause while it connects.
      follow(isValveOpen);
      handlers.onOpen?.();
    },
    message: (event: unknown) => handlers.onFrame((event as { data: Frame }).data),
    error: (event: unknown) => {
      cause = (event as { error?: unknown }).error;
    },
    close: (event: unknown) => {
      const { code, reason } = event as { code: number; reason: string };
      handlers.onClose(new SocketClosedError(code, reason, cause));
    },
  };
  const types = ['open', 'message', 'error', 'close'] as const;

  // A Blob can only be read asynchronously, which would let later messages overtake it.
  if (socket.binaryType === 'blob') socket.binaryType = 'arraybuffer';
  for (const type of types) socket.addEventListener(type, listeners[type]);
  const following = valve?.open$.subscribe(follow);
  return () => {
    for (const type of types) socket.removeEventListener(type, listeners[type]);
    following?.unsubscribe();
    follow(true);
  };
}
