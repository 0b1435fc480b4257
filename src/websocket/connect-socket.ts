import { Connection } from './connection/connection.js';
import type { ConnectSocketOptions, SocketConnection, SocketUrl } from './types.js';
import { settingsOf } from './settings.js';

/**
 * One shared connection that opens on first use and reconnects by itself. Delivery is at most once: what was in
 * transit when a connection dropped is lost, and no message is ever sent twice.
 *
 * @example
 * const feed = connectSocket<Quote>('wss://example.com/quotes', { onOpen: ({ send }) => send({ token }) });
 * const acme$ = feed.topic({ subscribe: { watch: 'ACME' }, match: quote => quote.symbol === 'ACME' });
 * acme$.pipe(latestOnly(draw, { mode: 'live', recover: console.error })).subscribe();
 */
export function connectSocket<In = unknown, Out = unknown>(
  url: SocketUrl,
  options: ConnectSocketOptions<In, Out> = {},
): SocketConnection<In, Out> {
  return new Connection(settingsOf(url, options));
}
