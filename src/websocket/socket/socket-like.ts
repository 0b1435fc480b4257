/** What `ws` and browser sockets have in common, and the extras of `ws` that are used where they exist. */
export interface SocketLike {
  /** 0 while connecting, 1 when open, 2 while closing, 3 when closed. */
  readonly readyState: number;
  /** The bytes that the network has yet to take. */
  readonly bufferedAmount?: number;
  /** The form in which bytes arrive. */
  binaryType: string;
  /** Sends one message. */
  send(data: never): void;
  /** Starts the closing handshake. */
  close(code?: number, reason?: string): void;
  /** Adds a listener, as in the DOM. */
  addEventListener(type: 'open' | 'message' | 'error' | 'close', listener: (event: unknown) => void): void;
  /** Removes a listener, as in the DOM. */
  removeEventListener(type: 'open' | 'message' | 'error' | 'close', listener: (event: unknown) => void): void;
  /** In `ws`: whether reading is paused. */
  readonly isPaused?: boolean;
  /** In `ws`: stops reading from the network. */
  pause?(): void;
  /** In `ws`: reads again. */
  resume?(): void;
  /** In `ws`: sends a ping frame. */
  ping?(): void;
  /** In `ws`: sends a pong frame. */
  pong?(): void;
  /** In `ws`: drops the connection with no handshake. */
  terminate?(): void;
  /** In `ws`: listens for pings and pongs. */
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
