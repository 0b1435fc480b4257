export { BadMessageError } from './bad-message-error.js';
export { connectSocket, type SocketConnection, type SocketRequest, type SocketStatus } from './connect-socket.js';
export { fromSocket, type FromSocketOptions } from './from-socket.js';
export type { ConnectSocketOptions } from './options.js';
export { SocketClosedError } from './socket-closed-error.js';
