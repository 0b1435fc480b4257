import type { SchedulerLike } from 'rxjs';
import { aCount, aFunction, anAmount, aScheduler, aSpan, check, checkOptions } from '../support/checks.js';
import type { Clock } from '../support/clock.js';
import { clockOf } from '../support/scheduler-clock.js';
import { encode, receiveSchema, type ReceiveOptions } from './codec.js';
import type { Frame, SocketLike } from './socket-like.js';

export interface ReconnectOptions {
  /** How many tries in a row, after which the last error ends the connection for good. Default Infinity. */
  count?: number;
  /** The first wait. It doubles with each try, less up to half at random. Default 500. */
  delay?: number;
  /** The longest wait. Default 30,000. */
  maxDelay?: number;
  /** A connection that has lasted this long resets the wait and the count. Default 5,000. */
  stableAfter?: number;
}

export interface HeartbeatOptions<Out = unknown> {
  /** A peer that has been silent this long is probed. Default 30,000. */
  interval?: number;
  /** A peer that does not answer within this time is dead. Default: `interval`, but at most 10,000. */
  timeout?: number;
  /** The probe, to which the server must send any reply. Default: a ping frame, which browsers cannot send. */
  message?: Out;
}

export interface ConnectSocketOptions<In = unknown, Out = unknown> extends ReceiveOptions<In> {
  /** The socket class. Default: the global one, which Node 20 lacks. */
  WebSocket?: new (url: string, protocols?: string | string[]) => SocketLike;
  protocols?: string | string[];
  /** Default true. */
  reconnect?: boolean | ReconnectOptions;
  /** Default: on where the socket can send pings, as with `ws`. */
  heartbeat?: boolean | HeartbeatOptions<Out>;
  /** A handshake that takes longer counts as a failed try. Default 10,000. */
  connectTimeout?: number;
  /** Default: bytes pass as they are, and anything else becomes JSON. */
  serialize?: (message: Out) => Frame | Blob;
  /** How many messages are held while offline. Past it, `send` throws `QueueOverflowError`. Default 1,000. */
  maxQueue?: number;
  /** Hears of each held message that will never be sent, because the connection has ended for good. */
  onDrop?: (message: Out, reason: 'cancelled') => void;
  /** The source of time. Default `asyncScheduler`. */
  scheduler?: SchedulerLike;
}

/** How to make and keep a connection, with every default filled in. */
export interface Dialing {
  readonly clock: Clock;
  readonly open: () => SocketLike;
  readonly connectTimeout: number;
  readonly reconnect: Required<ReconnectOptions>;
  readonly heartbeat: { interval: number; timeout: number; frame: Frame | Blob | undefined } | undefined;
  readonly valve: ReceiveOptions<unknown>['valve'];
}

export const NAME = 'connectSocket';

export function dialingOf<In, Out>(url: string | URL, options: ConnectSocketOptions<In, Out>): Dialing {
  const address = check(NAME, 'url', url instanceof URL ? url.href : url, ['string', 'a string or a URL']);
  checkOptions(NAME, options, {
    ...receiveSchema,
    connectTimeout: aSpan,
    serialize: aFunction,
    maxQueue: aCount,
    onDrop: aFunction,
    scheduler: aScheduler,
  });
  const { WebSocket = globalThis.WebSocket, protocols, connectTimeout = 10_000, valve } = options;
  check(NAME, 'WebSocket', WebSocket, ['function', "a socket class, such as the one from 'ws'"]);
  return {
    clock: clockOf(options.scheduler),
    open: () => new WebSocket(address, protocols),
    connectTimeout,
    reconnect: reconnectOf(options.reconnect),
    heartbeat: heartbeatOf(options, 'ping' in WebSocket.prototype),
    valve,
  };
}

function reconnectOf(given: boolean | ReconnectOptions = true): Dialing['reconnect'] {
  const options = typeof given === 'boolean' ? { count: given ? Infinity : 0 } : given;
  checkOptions(NAME, options, { count: aCount, delay: aSpan, maxDelay: aSpan, stableAfter: anAmount }, 'reconnect');
  const { count = Infinity, delay = 500, maxDelay = 30_000, stableAfter = 5000 } = options;
  return { count, delay, maxDelay, stableAfter };
}

function heartbeatOf<In, Out>(all: ConnectSocketOptions<In, Out>, canPing: boolean): Dialing['heartbeat'] {
  const { heartbeat = canPing, serialize = encode } = all;
  if (heartbeat === false) return undefined;
  const options = heartbeat === true ? {} : heartbeat;
  checkOptions(NAME, options, { interval: aSpan, timeout: aSpan }, 'heartbeat');
  const { interval = 30_000, timeout = Math.min(interval, 10_000), message } = options;
  if (message === undefined && !canPing) {
    throw new TypeError(`${NAME}: heartbeat.message must be given for a socket that cannot send pings, got undefined`);
  }
  return { interval, timeout, frame: message === undefined ? undefined : serialize(message) };
}
