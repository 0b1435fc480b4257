import { ignore } from '../support/ignore.js';
import { Answers } from './answers.js';
import { open, transact, type Change } from './database.js';
import { newId, PREFIX, type StoredRow } from './format.js';
import { unlessHeldUp } from './hold-up.js';

/** All that a limiter holds of the platform. It lasts only while the limiter is busy, so an idle page can be cached. */
export interface Presence {
  /** Of this limiter's row, and of the lock that shows it to be alive. */
  readonly id: string;
  /** The browser took the lock away, so the others may think this limiter gone. The database is then closed. */
  readonly hasLostLock: boolean;
  /** As `transact`, but it also fails if the browser loses the answer. */
  transact(changes: readonly Change[], after?: number): Promise<StoredRow[]>;
  /** Has the tabs that wait read the database. */
  announce(): void;
  /** Resolves with whether that presence has ended. If not, calls `onEnd` when it does. */
  watch(id: string, onEnd: () => void): Promise<boolean>;
  end(): void;
}

export const isSupported = (): boolean =>
  'indexedDB' in globalThis && !!(globalThis.navigator as Navigator | undefined)?.locks;

/** Resolves once the lock is held. A page can lose it and live on: WebKit takes it as the page enters the back/forward cache. */
function holdLock(name: string, until: Promise<void>, onLost: (error: unknown) => void): Promise<void> {
  return new Promise((resolve, reject) => {
    const hold = (): Promise<void> => {
      resolve();
      return until;
    };
    navigator.locks.request(name, hold).catch((error: unknown) => {
      reject(error);
      onLost(error);
    });
  });
}

/** `onLost` hears that the lock or the database is gone. Every later transaction fails. */
export function beginPresence(name: string, onAnnouncement = ignore, onLost = ignore): Promise<Presence> {
  return begin(name, onAnnouncement, onLost).catch((error: unknown) => {
    // Browsers abort what is under way, each with errors of its own, as the site's data is cleared or the page is left.
    if (error instanceof DOMException) return begin(name, onAnnouncement, onLost);
    throw error;
  });
}

async function begin(name: string, onAnnouncement: () => void, onLost: () => void): Promise<Presence> {
  const id = `tab:${newId()}`;
  const { locks } = navigator;
  const ending = new AbortController();
  const { signal } = ending;
  const channel = new BroadcastChannel(name);
  const ended = new Promise(resolve => (signal.onabort = resolve)).then(() => channel.close());
  channel.onmessage = onAnnouncement;
  const answers = new Answers(name);
  globalThis.addEventListener('pageshow', answers.check, { signal });
  let lockError: unknown;
  let stopOpening = ignore;
  let database: IDBDatabase | undefined;
  const onLockLost = (error: unknown): void => {
    lockError = error;
    stopOpening();
    database?.close();
    answers.check();
    onLost();
  };
  try {
    await unlessHeldUp(holdLock(PREFIX + id, ended, onLockLost));
    const opening = open(name, onLost);
    const closeAtEnd = async (connection: IDBDatabase): Promise<void> => {
      // It was given up for being too slow, and a new presence is now worth trying.
      if (signal.aborted) onLost();
      await ended;
      connection.close();
    };
    opening.then(closeAtEnd, ignore);
    const stopped = new Promise<undefined>(resolve => (stopOpening = () => resolve(undefined)));
    const opened = (database = await unlessHeldUp(Promise.race([opening, stopped])));
    if (!opened || lockError) throw lockError as Error;
    return {
      id,
      get hasLostLock() {
        return !!lockError;
      },
      transact: (changes, after) => answers.expect(transact(opened, changes, after)),
      announce() {
        if (!signal.aborted) channel.postMessage(0);
      },
      // No presence asks for its lock twice, and watchers share it. So one that freezes here is in nobody's way.
      async watch(other, onEnd) {
        const hasEnded = await answers.expect(
          locks.request(PREFIX + other, { mode: 'shared', ifAvailable: true }, Boolean),
        );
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
