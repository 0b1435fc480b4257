import { encode, newId, type Row, type StoredRow } from './format.js';

const ROWS = 'rows';

/** A row to put, or the rows to delete. */
export type Change = Row | { readonly remove: IDBValidKey | IDBKeyRange };

export const newEpoch = (isReset?: boolean): Row => ({ type: 'epoch', id: 'epoch', epoch: newId(), isReset });

const errorOf = (failed: IDBRequest | IDBTransaction): unknown => failed.error ?? new Error('IndexedDB gave up');

/** `onLost` hears that the database was deleted, or that the user cleared the site's data. */
export function open(name: string, onLost: () => void): Promise<IDBDatabase> {
  return new Promise((resolve, reject) => {
    const request = indexedDB.open(name);
    request.onerror = () => reject(errorOf(request));
    request.onupgradeneeded = () =>
      request.result.createObjectStore(ROWS, { keyPath: 'id', autoIncrement: true }).put(newEpoch());
    request.onsuccess = () => {
      const database = request.result;
      database.onclose = database.onversionchange = () => {
        database.close();
        onLost();
      };
      resolve(database);
    };
  });
}

/**
 * Makes the changes, then reads the history after the entry `after`, and all other rows, since text keys sort after
 * numbers. It is committed as it is sent, which lets most browsers end it even if this tab stops running. WebKit does not.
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
