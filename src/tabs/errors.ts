import { StoreError } from '../support/errors/store-error.js';
import { NAME } from './format.js';

export const TABS = { store: NAME, place: 'IndexedDB' };

export const storeError = (problem: 'closed' | 'unavailable', cause?: unknown): StoreError =>
  new StoreError(problem, cause, TABS);
