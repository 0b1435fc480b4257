/**
 * Limits that hold across processes, kept in Redis.
 *
 * @module rxjs-sluice/redis
 */

export { RedisStore, type RedisStoreOptions } from './redis-store.js';
export { StoreError } from '../support/errors/store-error.js';
