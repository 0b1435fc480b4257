import { REDIS, StoreError } from '../../support/errors/store-error.js';
import { isError } from '../../support/realms.js';
import type { Driver } from './driver.js';

/** A failover, a restart or a full disk. A script's error may quote one of these, so they are looked for first. */
const PASSING = /\b(READONLY|OOM|LOADING|BUSY|MISCONF|NOREPLICAS|MASTERDOWN|CLUSTERDOWN|TRYAGAIN)\b|cluster (is|node)/;

const LASTING =
  /\b(WRONGPASS|NOAUTH|NOPERM|AUTH|DENIED|WRONGTYPE|CROSSSLOT)\b|invalid password|unknown command|DB index|user_script|needs a cluster|certificate/;

export const textOf = (error: unknown): string => (isError(error) ? error.message : String(error));

export function namesLastingFault(error: unknown): boolean {
  return !PASSING.test(textOf(error)) && LASTING.test(textOf(error));
}

/** Nobody should go looking at the network for a wrong password. */
export function unavailable(cause: unknown): StoreError {
  return new StoreError(
    'unavailable',
    cause,
    namesLastingFault(cause) ? { ...REDIS, trouble: 'cannot be used' } : REDIS,
  );
}

/** A client with no offline queue turned the command away unsent, because it is not connected. */
export function isUnsent(error: unknown): boolean {
  return /enableOfflineQueue|client is offline/.test(textOf(error));
}

/** Whether no amount of waiting will cure this error: somebody has to change the program or the server. */
export function isLasting(error: unknown, driver: Driver): boolean {
  return driver.state === 'ended' || namesLastingFault(error);
}

/** The error that says most about a failure. */
export function explain(error: unknown, driver: Driver): unknown {
  // An ioredis cluster says only that it found no node.
  const cause = (error as { lastNodeError?: unknown } | undefined)?.lastNodeError ?? error;
  const text = textOf(cause);
  // A node-redis 4 client or a pool that quit before the store saw it looks like a new one.
  if (driver.state === 'unopened') {
    return new Error('the client has not been opened, or was closed: call its connect()', { cause });
  }
  if (driver.state === 'ended' && !namesLastingFault(cause)) {
    return new Error(`the client has quit, or has given up connecting: ${text}`, { cause });
  }
  // This is all that Redis says to a long command from a client that has not logged in.
  if (text.includes('unauthenticated'))
    return new Error(`WRONGPASS or NOAUTH, the password is wrong or missing: ${text}`, { cause });
  if (text.startsWith('MOVED') && !driver.isCluster) {
    return new Error(`this Redis is a cluster, and needs a cluster client: ${text}`, { cause });
  }
  return cause;
}
