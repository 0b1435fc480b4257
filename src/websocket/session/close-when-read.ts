import type { Cancel } from '../../support/clock.js';
import { realTime } from '../../support/real-time.js';
import { asWs, NORMAL_CLOSURE, OPEN, type SocketLike } from '../socket/socket-like.js';

const LAST_PING = 'closing';
const STALL_TIMEOUT = 30_000;

/**
 * `ws` destroys a socket 30 s after `close()`, with all that a slow peer has yet to read. So this closes only when a
 * ping that follows the data has been answered, or the peer has stopped making progress.
 */
export function closeWhenRead(socket: SocketLike): void {
  const ws = asWs(socket);
  if (!ws || socket.readyState !== OPEN) return socket.close(NORMAL_CLOSURE);

  let wasAssured = false;
  let cancel: Cancel;
  const watch = (buffered: number): void => {
    wasAssured = false;
    cancel = realTime.after(STALL_TIMEOUT, () => {
      const left = socket.bufferedAmount ?? 0;
      if (wasAssured || left < buffered) watch(left);
      else socket.close(NORMAL_CLOSURE);
    });
  };
  ws.on('pong', payload => {
    wasAssured = true;
    if (String(payload) === LAST_PING) socket.close(NORMAL_CLOSURE);
  });
  socket.addEventListener('close', () => cancel());
  ws.ping(LAST_PING);
  watch(socket.bufferedAmount ?? 0);
}
