/**
 * WebSockets as streams, with reconnection and backpressure.
 *
 * @module rxjs-sluice/websocket
 */

export { connectSocket } from './connect-socket.js';
export { fromSocket } from './from-socket.js';
export { SocketClosedError } from './socket-closed-error.js';
export { BadMessageError } from './socket/codec.js';
export type { ConnectSocketOptions, FromSocketOptions, SocketRequest, SocketTopic } from './types.js';
export type { SocketClosure, SocketConnection, SocketSetup, SocketStatus } from './types.js';
