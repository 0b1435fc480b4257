import type { Observable, SchedulerLike } from 'rxjs';
import type { Valve } from '../flow/valve.js';
import type { Limiter } from '../limiter/limiter.js';
import type { Frame, OutFrame, SocketLike } from './socket/socket-like.js';

/** A function is called for each try, so that a token in the address is fresh. If it fails, so does the try. */
export type SocketUrl = string | URL | (() => string | URL | PromiseLike<string | URL>);

/** A message that expects one reply. */
export interface SocketRequest<In = unknown, Out = unknown> {
  /** The message to send. */
  send: Out;
  /** The message to send if the subscriber leaves before the reply. */
  cancel?: Out;
  /** Picks out the reply. */
  match: (message: In) => boolean;
}

/** A feed that the server sends once it is asked to. */
export interface SocketTopic<In = unknown, Out = unknown> {
  /** The message that asks for the topic. It is sent on each connection. */
  subscribe: Out;
  /** The message to send when the last subscriber leaves. */
  unsubscribe?: Out;
  /** Picks out the topic's messages. */
  match: (message: In) => boolean;
}

/** What `onOpen` is given. Both go ahead of every other message, and only on the socket that has just opened. */
export interface SocketSetup<In = unknown, Out = unknown> {
  /** Sends a message on this socket. */
  readonly send: (message: Out) => void;
  /** The first matching reply, to subscribe to or to await. */
  readonly request: (request: SocketRequest<In, Out>) => Observable<In> & PromiseLike<In>;
}

/** How a socket closed, or how a try failed. */
export interface SocketClosure {
  /** The close code. It is 1006 where there was no closing handshake, as for a failed try. */
  readonly code: number;
  /** The reason that came with the close code. It may be empty. */
  readonly reason: string;
  /** The error of the socket, of `url` or of `onOpen`, if there was one. Browsers give none for a socket. */
  readonly error: unknown;
  /** Whether another try follows. */
  readonly willRetry: boolean;
}

/** When a lost connection is tried again. Times are in ms. */
export interface ReconnectOptions {
  /** How many tries in a row, after which the last error ends the connection for good. Default Infinity. */
  count?: number;
  /** The first wait. It doubles with each try, less up to half at random. Default 500. */
  delay?: number;
  /** The longest wait. Default 30,000. */
  maxDelay?: number;
  /** A connection that has lasted this long resets the wait and the count. Default 5,000. */
  stableAfter?: number;
  /** Is asked before each retry. False ends the connection with `SocketClosedError`. Default: always retry. */
  when?: (closure: SocketClosure) => boolean | PromiseLike<boolean>;
}

/** How a dead peer is found out. Times are in ms. */
export interface HeartbeatOptions<Out = unknown, In = unknown> {
  /** A peer that has been silent this long is probed. Default 30,000. */
  interval?: number;
  /** A peer that does not answer within this time is dead. Default: `interval`, but at most 10,000. */
  timeout?: number;
  /** The probe, to which the server must send any reply. Default: a ping frame, which browsers cannot send. */
  message?: Out;
  /** In place of `message`: text that is sent as it is, not serialised. */
  frame?: string;
  /** The answer, which subscribers then do not see: its exact text, or a test of the parsed message. */
  reply?: string | ((message: In) => boolean);
  /** Probes at every interval, even on a busy feed. Default false. */
  always?: boolean;
}

/** The options of `fromSocket`. */
export interface FromSocketOptions<In = unknown> {
  /** While it is closed a `ws` socket is paused, so that TCP slows the sender. Browser sockets and `ws` before 8.3 cannot, and warn. */
  valve?: Valve;
  /** It must not be async. Default: text is parsed as JSON, and bytes pass as they are. */
  deserialize?: (data: Frame) => In;
  /** Is given each message that cannot be parsed. Without it, such a message is a `BadMessageError`. */
  onBadMessage?: (error: unknown, data: Frame) => void;
}

/** The options of `connectSocket`. */
export interface ConnectSocketOptions<In = unknown, Out = unknown> extends FromSocketOptions<In> {
  /** The socket class. Default: the global one, which Node 20 lacks. */
  WebSocket?: new (url: string, protocols?: string | string[]) => SocketLike;
  /** The subprotocols to offer the server. Default: none. */
  protocols?: string | string[];
  /** Runs on each connection. Nothing else is sent until its promise or observable ends. If it fails, so does the try. */
  onOpen?: (setup: SocketSetup<In, Out>) => unknown;
  /** Default true. */
  reconnect?: boolean | ReconnectOptions;
  /** Default: on where the socket can send pings, as with `ws`. */
  heartbeat?: boolean | HeartbeatOptions<Out, In>;
  /** A `url`, a handshake or an `onOpen` that takes longer counts as a failed try. Default 10,000. */
  connectTimeout?: number;
  /** Default: bytes pass as they are, and anything else becomes JSON. */
  serialize?: (message: Out) => OutFrame;
  /** Counts the messages that the network has yet to take, so that `pull(rows, sendValve)` keeps the peer's pace. */
  sendValve?: Valve;
  /** Each message but the heartbeat takes a permit at the moment that it is really sent. */
  limiter?: Limiter;
  /** How many messages are held, offline or for the limiter. Past it, `send` throws `QueueOverflowError`. Default 1,000. */
  maxQueue?: number;
  /** Hears of each held message that will never be sent: the connection has ended for good, or the limiter refused. */
  onDrop?: (message: Out, reason: 'cancelled') => void;
  /** The source of time. Default `asyncScheduler`. */
  scheduler?: SchedulerLike;
}

/** How a connection stands. `'idle'` connects at the next use, and `'closed'` is for good. */
export type SocketStatus = 'idle' | 'connecting' | 'open' | 'reconnecting' | 'closed';

/** What `connectSocket` returns: one connection, which outlives the sockets under it. */
export interface SocketConnection<In = unknown, Out = unknown> {
  /** Every message, across reconnections. When its last subscriber leaves, the socket closes until the next use. */
  readonly messages$: Observable<In>;
  /** The status: now, and at each change. It is `'open'` once `onOpen` is done. Watching it does not connect. */
  readonly status$: Observable<SocketStatus>;
  /** Each closure and each failed try. Watching it does not connect. */
  readonly closes$: Observable<SocketClosure>;
  /** Counts the messages that the network has yet to take: the `sendValve` option, or else a valve of 100. */
  readonly sendValve: Valve;
  /** Sends now, or holds the message until the socket is open and the limiter allows. Throws if it can do neither. */
  readonly send: (message: Out) => void;
  /** The first matching reply. Fails with `SocketClosedError` if the connection drops while it is in flight. */
  readonly request: (request: SocketRequest<In, Out>) => Observable<In>;
  /** The matching messages. It subscribes on each connection, and unsubscribes when its last subscriber leaves. */
  readonly topic: (topic: SocketTopic<In, Out>) => Observable<In>;
  /** Ends the connection for good. */
  readonly close: () => void;
}
