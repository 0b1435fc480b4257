/**
 * Limits that hold across a browser's tabs and workers.
 *
 * @module rxjs-sluice/tabs
 */

export { StoreError } from '../support/errors/store-error.js';
export { TabStore, type TabStoreOptions } from './tab-store.js';
