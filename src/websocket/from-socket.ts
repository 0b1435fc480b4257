import { Observable } from 'rxjs';
import { check, checkOptions } from '../support/checks.js';
import { attach } from './socket/attach.js';
import { backgroundClock } from './contexts.js';
import { decode, receiveSchema } from './socket/codec.js';
import { pauseWith } from './socket/pause-with.js';
import { isNormal, SocketClosedError } from './socket-closed-error.js';
import { ABNORMAL_CLOSURE, CLOSED, type SocketLike } from './socket/socket-like.js';
import type { FromSocketOptions } from './types.js';

/**
 * The messages of an open or opening socket, from `ws` or a browser, on either side of the connection. It completes
 * on a normal close and errors on any other. The socket stays yours: unsubscribing does not close it.
 *
 * @example
 * server.on('connection', socket => {
 *   const valve = new Valve();
 *   fromSocket(socket, { valve }).pipe(serialQueue(save, { valve })).subscribe({ error: console.error });
 * });
 */
export function fromSocket<In = unknown>(socket: SocketLike, options: FromSocketOptions<In> = {}): Observable<In> {
  const isSocket = (value: object): boolean => 'addEventListener' in value && 'readyState' in value;
  check('fromSocket', 'socket', socket, ['object', 'a WebSocket', isSocket]);
  checkOptions('fromSocket', options, receiveSchema);

  return new Observable(subscriber => {
    if (socket.readyState === CLOSED) throw new SocketClosedError(ABNORMAL_CLOSURE, 'it was closed before it was read');
    const detach = attach(socket, {
      onFrame(data) {
        try {
          decode('fromSocket', data, options, message => subscriber.next(message));
        } catch (error) {
          subscriber.error(error);
        }
      },
      onClose: error => (isNormal(error) ? subscriber.complete() : subscriber.error(error)),
    });
    subscriber.add(detach);
    return options.valve && pauseWith(options.valve, socket, backgroundClock());
  });
}
