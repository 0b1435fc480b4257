export { RedisStore, type RedisStoreOptions } from './redis-store.js';
export { StoreError } from './store-error.js';
