import { ignore } from '../support/ignore.js';
import { open } from './database.js';
import { newId, PREFIX } from './format.js';

/** All that a limiter holds of the platform. It lasts only while the limiter is busy, so an idle page can be cached. */
export interface Presence {
  /** Of this limiter's row, and of the lock that shows it to be alive. */
  readonly id: string;
  readonly database: IDBDatabase;
  /** Has the tabs that wait read the database. */
  announce(): void;
  /** Resolves with whether that presence has ended. If not, calls `onEnd` when it does. */
  watch(id: string, onEnd: () => void): Promise<boolean>;
  end(): void;
}

export const isSupported = (): boolean =>
  'indexedDB' in globalThis && !!(globalThis.navigator as Navigator | undefined)?.locks;

/** Resolves once the lock is held. */
function holdLock(name: string, until: Promise<void>): Promise<void> {
  return new Promise((resolve, reject) => {
    const hold = (): Promise<void> => {
      resolve();
      return until;
    };
    navigator.locks.request(name, hold).catch(reject);
  });
}

export async function beginPresence(name: string, onAnnouncement = ignore, onLost = ignore): Promise<Presence> {
  const id = `tab:${newId()}`;
  const { locks } = navigator;
  const ending = new AbortController();
  const { signal } = ending;
  const channel = new BroadcastChannel(name);
  const ended = new Promise(resolve => (signal.onabort = resolve)).then(() => channel.close());
  channel.onmessage = onAnnouncement;
  try {
    await holdLock(PREFIX + id, ended);
    const database = await open(name, onLost).catch((error: unknown) => {
      // The browser aborts an `open` that comes while it is clearing the site's data.
      if ((error as Error).name === 'AbortError') return open(name, onLost);
      throw error;
    });
    void ended.then(() => database.close());
    return {
      id,
      database,
      announce() {
        if (!signal.aborted) channel.postMessage(0);
      },
      // No presence asks for its lock twice, and watchers share it. So one that freezes here is in nobody's way.
      async watch(other, onEnd) {
        const hasEnded = await locks.request(PREFIX + other, { mode: 'shared', ifAvailable: true }, Boolean);
        if (!hasEnded) locks.request(PREFIX + other, { mode: 'shared', signal }, onEnd).catch(ignore);
        return hasEnded;
      },
      end: () => ending.abort(),
    };
  } catch (error) {
    ending.abort();
    throw error;
  }
}
