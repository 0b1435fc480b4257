import {
  aBoolean,
  aCount,
  aFunction,
  aLimiter,
  anAmount,
  anything,
  aScheduler,
  aSpan,
  aString,
  aValve,
  check,
  checkedCopy,
  checkNoPromise,
  checkOptions,
  type Schema,
} from '../support/checks.js';
import type { Clock } from '../support/clock.js';
import { encode, receiveSchema } from './socket/codec.js';
import { backgroundClock, bound, inBackground } from './contexts.js';
import type { ConnectSocketOptions, HeartbeatOptions, ReconnectOptions, SocketUrl } from './types.js';
import type { Frame, OutFrame, SocketLike } from './socket/socket-like.js';

export const NAME = 'connectSocket';

/** How to make and keep a connection, with every default filled in. */
export interface Settings extends Pick<ConnectSocketOptions, 'valve' | 'sendValve' | 'limiter'> {
  readonly clock: Clock;
  readonly url: () => string | URL | PromiseLike<string | URL>;
  readonly open: (address: string | URL) => SocketLike;
  readonly connectTimeout: number;
  readonly maxQueue: number;
  readonly reconnect: Required<Omit<ReconnectOptions, 'when'>> & Pick<ReconnectOptions, 'when'>;
  readonly heartbeat: HeartbeatSettings | undefined;
}

/** The settings, and the options that deal in messages. */
export type MessageSettings<In, Out> = Settings &
  Pick<ConnectSocketOptions<In, Out>, 'deserialize' | 'onBadMessage' | 'onOpen' | 'onDrop'> & {
    readonly encode: (message: Out) => OutFrame;
  };

export interface HeartbeatSettings extends Required<Pick<HeartbeatOptions, 'interval' | 'timeout' | 'always'>> {
  /** `undefined` means a ping. */
  readonly frame: OutFrame | undefined;
  readonly isReplyFrame: (data: Frame) => boolean;
  readonly isReply: ((message: never) => boolean) | undefined;
}

const schema: Schema = {
  ...receiveSchema,
  WebSocket: anything,
  protocols: anything,
  onOpen: aFunction,
  reconnect: anything,
  heartbeat: anything,
  connectTimeout: aSpan,
  serialize: aFunction,
  sendValve: aValve,
  limiter: aLimiter,
  maxQueue: aCount,
  onDrop: aFunction,
  scheduler: aScheduler,
};
const reconnectSchema: Schema = {
  count: aCount,
  delay: aSpan,
  maxDelay: aSpan,
  stableAfter: anAmount,
  when: aFunction,
};
const heartbeatSchema: Schema = {
  interval: aSpan,
  timeout: aSpan,
  message: anything,
  frame: aString,
  reply: anything,
  always: aBoolean,
};

export function settingsOf<In, Out>(url: SocketUrl, given: ConnectSocketOptions<In, Out>): MessageSettings<In, Out> {
  const target = typeof url === 'function' ? bound(url) : hrefOf('url', url);
  const options = checkedCopy(NAME, given, schema);
  const { WebSocket = globalThis.WebSocket, connectTimeout = 10_000, maxQueue = 1000 } = options;
  const { serialize, onOpen, onDrop, onBadMessage } = options;
  check(NAME, 'WebSocket', WebSocket, ['function', "a socket class, such as the one from 'ws'"]);
  const protocols = Array.isArray(options.protocols) ? [...options.protocols] : options.protocols;
  return {
    ...options,
    clock: backgroundClock(options.scheduler),
    url: typeof target === 'function' ? target : () => target,
    open: bound(address => inBackground(() => new WebSocket(hrefOf('the result of url', address), protocols))),
    connectTimeout,
    maxQueue,
    reconnect: reconnectOf(options.reconnect),
    heartbeat: heartbeatOf(options, 'ping' in WebSocket.prototype),
    encode: message => encode(message, serialize),
    onOpen: onOpen && bound(onOpen),
    onDrop: onDrop && bound(onDrop),
    onBadMessage: onBadMessage && bound(onBadMessage),
  };
}

/** A user's test of a message. If it were async, its promise would say yes to every message. */
export function checkedTest<In>(name: string, test: (message: In) => boolean): (message: In) => boolean {
  check(NAME, name, test, aFunction);
  const result = `the result of ${name}`;
  return message => Boolean(checkNoPromise(NAME, result, test(message)));
}

function hrefOf(name: string, url: string | URL): string {
  return check(NAME, name, url instanceof URL ? url.href : url, ['string', 'a string or a URL']);
}

function reconnectOf(given: boolean | ReconnectOptions = true): Settings['reconnect'] {
  const options = typeof given === 'boolean' ? { count: given ? Infinity : 0 } : given;
  checkOptions(NAME, options, reconnectSchema, 'reconnect');
  const { count = Infinity, delay = 500, maxDelay = 30_000, stableAfter = 5000, when } = options;
  return { count, delay, maxDelay, stableAfter, when: when && bound(when) };
}

function heartbeatOf<In, Out>(all: ConnectSocketOptions<In, Out>, canPing: boolean): HeartbeatSettings | undefined {
  const { heartbeat = canPing, serialize } = all;
  if (heartbeat === false) return undefined;
  const options = heartbeat === true ? {} : heartbeat;
  checkOptions(NAME, options, heartbeatSchema, 'heartbeat');
  const { interval = 30_000, timeout = Math.min(interval, 10_000), always = false, message, frame, reply } = options;
  if (message !== undefined && frame !== undefined) {
    throw new TypeError(`${NAME}: heartbeat takes either message or frame, got both`);
  }
  if (message === undefined && frame === undefined && !canPing) {
    throw new TypeError(
      `${NAME}: heartbeat.message must be given, or heartbeat.frame, for a socket that cannot send pings`,
    );
  }
  const isReply = typeof reply === 'function' ? checkedTest('heartbeat.reply', reply) : undefined;
  if (reply !== undefined && !isReply) check(NAME, 'heartbeat.reply', reply, ['string', 'a string or a function']);
  // A server that is sent JSON answers in JSON.
  const replies: unknown[] = typeof reply === 'string' ? [reply, JSON.stringify(reply)] : [];
  return {
    interval,
    timeout,
    always,
    frame: message === undefined ? frame : encode(message, serialize),
    isReplyFrame: data => replies.includes(data),
    isReply,
  };
}
