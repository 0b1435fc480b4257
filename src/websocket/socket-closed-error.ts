import { SluiceError } from '../support/errors/sluice-error.js';
import { isError } from '../support/realms.js';
import { GOING_AWAY, NO_STATUS, NORMAL_CLOSURE } from './socket/socket-like.js';

/** A socket closed abnormally, or before a request had its reply. */
export class SocketClosedError extends SluiceError {
  static override readonly id = 'SocketClosedError';

  constructor(
    /** The close code. It is 1006 where there was no closing handshake. */
    readonly code: number,
    /** The reason that came with the close code. It may be empty. */
    readonly reason: string,
    cause?: unknown,
  ) {
    const why = reason || (isError(cause) ? cause.message : '');
    super(`The socket closed with code ${code}${why && `: ${why}`}`, cause === undefined ? undefined : { cause });
  }
}

export function isNormal({ code }: SocketClosedError): boolean {
  return code === NORMAL_CLOSURE || code === GOING_AWAY || code === NO_STATUS;
}
