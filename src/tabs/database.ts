import { encode, newId, type Row, type StoredRow } from './format.js';

const ROWS = 'rows';

/** An `open` can hang, as behind a tab that froze while it made the database. */
const SECONDS_TO_OPEN = 5;

/** A row to put, or the rows to delete. */
export type Change = Row | { readonly remove: IDBValidKey | IDBKeyRange };

export const newEpoch = (isReset?: boolean): Row => ({ type: 'epoch', id: 'epoch', epoch: newId(), isReset });

const errorOf = (failed: IDBRequest | IDBTransaction): unknown => failed.error ?? new Error('IndexedDB gave up');

/** `onLost` hears that the database was deleted, or that the user cleared the site's data. */
export function open(name: string, onLost: () => void): Promise<IDBDatabase> {
  let timer: ReturnType<typeof setInterval>;
  return new Promise<IDBDatabase>((resolve, reject) => {
    const request = indexedDB.open(name);
    let seconds = 0;
    // Counts ticks, so that time spent frozen is not held against the database.
    timer = setInterval(() => {
      seconds++;
      if (seconds > SECONDS_TO_OPEN) reject(new Error('IndexedDB does not open'));
    }, 1000);
    request.onerror = () => reject(errorOf(request));
    request.onupgradeneeded = () =>
      request.result.createObjectStore(ROWS, { keyPath: 'id', autoIncrement: true }).put(newEpoch());
    request.onsuccess = () => {
      const database = request.result;
      database.onclose = database.onversionchange = () => {
        database.close();
        onLost();
      };
      if (seconds > SECONDS_TO_OPEN) database.close();
      resolve(database);
    };
  }).finally(() => clearInterval(timer));
}

/**
 * Makes the changes, then reads the history after the entry `after`, and all other rows, since text keys sort after
 * numbers. It is committed as it is sent, so the browser ends it even if this tab never runs again.
 */
export function transact(database: IDBDatabase, changes: readonly Change[], after?: number): Promise<StoredRow[]> {
  return new Promise((resolve, reject) => {
    const transaction = database.transaction(ROWS, 'readwrite', { durability: 'relaxed' });
    const rows = transaction.objectStore(ROWS);
    for (const change of changes) {
      if ('remove' in change) rows.delete(change.remove);
      else rows.put(encode(change));
    }
    const read = after === undefined ? undefined : rows.getAll(IDBKeyRange.lowerBound(after, true));
    const settle = (): void => {
      // A large row can arrive after its transaction has completed.
      if (read?.readyState === 'pending') read.onsuccess = read.onerror = settle;
      else if (read?.error) reject(read.error);
      else resolve((read?.result ?? []) as StoredRow[]);
    };
    transaction.oncomplete = settle;
    transaction.onabort = () => reject(errorOf(transaction));
    transaction.commit();
  });
}
