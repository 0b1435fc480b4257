/** What `ws` and browser sockets have in common, and the extras of `ws` that are used where they exist. */
export interface SocketLike {
  readonly readyState: number;
  readonly bufferedAmount?: number;
  binaryType: string;
  send(data: never): void;
  close(code?: number, reason?: string): void;
  addEventListener(type: 'open' | 'message' | 'error' | 'close', listener: (event: unknown) => void): void;
  removeEventListener(type: 'open' | 'message' | 'error' | 'close', listener: (event: unknown) => void): void;
  readonly isPaused?: boolean;
  pause?(): void;
  resume?(): void;
  ping?(): void;
  pong?(): void;
  terminate?(): void;
  on?(event: 'ping' | 'pong', listener: () => void): unknown;
}

/** The content of a frame: text, or bytes (a `Buffer` from `ws`, an `ArrayBuffer` in a browser). */
export type Frame = string | ArrayBuffer | ArrayBufferView;

/** A frame to send. A `Blob` is never received. */
export type OutFrame = Frame | Blob;

/** What `ws` alone can do, where `SocketLike` cannot say it without shutting other classes out. */
interface Ws {
  send(data: OutFrame, onTaken: () => void): void;
  ping(payload: string): void;
  on(event: 'pong', listener: (payload: unknown) => void): unknown;
}

export function asWs(socket: SocketLike): Ws | undefined {
  return socket.on && (socket as unknown as Ws);
}

/** `ws` tells of pings and pongs only through `on`, and Bun's own socket only as events. */
export function onControlFrame(socket: SocketLike, type: 'ping' | 'pong', listener: () => void): void {
  if (socket.on) socket.on(type, listener);
  else socket.addEventListener(type as never, listener);
}

export const CONNECTING = 0;
export const OPEN = 1;
export const CLOSED = 3;

/** Close codes of RFC 6455. */
export const NORMAL_CLOSURE = 1000;
export const GOING_AWAY = 1001;
export const NO_STATUS = 1005;
export const ABNORMAL_CLOSURE = 1006;
