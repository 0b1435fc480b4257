import type { Observable } from 'rxjs';
import { Connection } from './connection.js';
import { dialingOf, type ConnectSocketOptions } from './options.js';

export type SocketStatus = 'idle' | 'connecting' | 'open' | 'reconnecting' | 'closed';

export interface SocketRequest<In = unknown, Out = unknown> {
  /** The message to send. */
  send: Out;
  /** The message to send if the subscriber leaves before the reply. */
  cancel?: Out;
  /** Picks out the reply. */
  match: (message: In) => boolean;
}

export interface SocketConnection<In = unknown, Out = unknown> {
  /** Every message, across reconnections. When its last subscriber leaves, the socket closes until the next use. */
  readonly messages$: Observable<In>;
  /** The status: now, and at each change. Watching it does not connect. */
  readonly status$: Observable<SocketStatus>;
  /** Sends now, or holds the message until the socket is open. Throws if it can do neither. */
  readonly send: (message: Out) => void;
  /** The first matching reply. Fails with `SocketClosedError` if the connection drops while it is in flight. */
  readonly request: (request: SocketRequest<In, Out>) => Observable<In>;
  /** Ends the connection for good. */
  readonly close: () => void;
}

/**
 * One shared connection that opens on first use and reconnects by itself. Delivery is at most once: what was in
 * transit when a connection dropped is lost, and nothing is ever sent twice.
 *
 * @example
 * const feed = connectSocket<Quote>('wss://example.com/quotes');
 * feed.messages$.pipe(latestOnly(draw, { key: quote => quote.symbol })).subscribe();
 */
export function connectSocket<In = unknown, Out = unknown>(
  url: string | URL,
  options: ConnectSocketOptions<In, Out> = {},
): SocketConnection<In, Out> {
  return new Connection(dialingOf(url, options), { ...options });
}
