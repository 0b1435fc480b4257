import { realTime } from '../../support/real-time.js';
import { isError } from '../../support/realms.js';
import type { Driver } from './driver.js';
import { explain, isLasting, isUnsent, namesLastingFault } from './faults.js';

/** A command that has had no answer for this long, or for a third of the lease, is an outage. */
export const DEADLINE = 2000;

/** A client with no offline queue fails each command at once, and tells why only between two tries. */
const UNTIL_NEXT_TRY = 1500;

/** How often a command is offered to such a client while it connects. */
const UNTIL_NEXT_OFFER = 20;

const digests = new Map<string, string>();

/** Why each client last failed to connect. */
const connectErrors = new WeakMap<Driver, unknown>();

async function digestOf(source: string): Promise<string> {
  const bytes = await crypto.subtle.digest('SHA-1', new TextEncoder().encode(source));
  const digest = Array.from(new Uint8Array(bytes), byte => byte.toString(16).padStart(2, '0')).join('');
  digests.set(source, digest);
  return digest;
}

/** "Not connected" says less than the reason why. */
function bestCause(error: unknown, driver: Driver): unknown {
  const own = explain(error, driver);
  const reason = driver.state === 'ready' || namesLastingFault(own) ? undefined : connectErrors.get(driver);
  return reason === undefined ? own : explain(reason, driver);
}

/**
 * Runs a script that answers in JSON, which reads the same whatever the client makes of numbers, arrays and maps.
 * Except the first time, the client has the command before this returns.
 */
export async function runScript<T>(
  driver: Driver,
  source: string,
  keys: string[],
  argument: string,
  deadline: number,
): Promise<T> {
  const digest = digests.get(source) ?? (await digestOf(source));
  let isOver = false;
  if (driver.state === 'ready') connectErrors.delete(driver);

  let fail: (error: unknown) => void;
  const failure = new Promise<never>((_resolve, reject) => (fail = reject));
  const giveUp = (): void => fail(new Error(`no answer within ${deadline} ms`));
  // The second timer lets in an answer that came while the event loop was blocked.
  let timer = setTimeout(() => (timer = setTimeout(giveUp, 10)), deadline);
  const onError = (error: unknown): void => {
    connectErrors.set(driver, error);
    if (isLasting(explain(error, driver), driver)) fail(error);
  };
  const stopListening = driver.state === 'connecting' ? driver.onError(onError) : undefined;
  const offer = (): Promise<unknown> =>
    driver.evalSha(digest, keys, argument).catch(async (error: unknown) => {
      // To be connecting is no outage, until a try has failed.
      if (!isUnsent(error) || connectErrors.has(driver) || driver.state === 'ended') throw error;
      await new Promise(resolve => setTimeout(resolve, UNTIL_NEXT_OFFER));
      if (isOver) throw error;
      return offer();
    });

  try {
    if (driver.state === 'ended') throw new Error('Connection is closed.');
    const answer = offer().catch((error: unknown) => {
      if (isOver || !(isError(error) && error.message.startsWith('NOSCRIPT'))) throw error;
      return driver.eval(source, keys, argument);
    });
    return JSON.parse(String(await Promise.race([answer, failure]))) as T;
  } catch (error) {
    throw bestCause(error, driver);
  } finally {
    isOver = true;
    clearTimeout(timer);
    if (stopListening) realTime.after(driver.state === 'ready' ? 0 : UNTIL_NEXT_TRY, stopListening);
  }
}
