import type { Attachable, Attachment, IS_STORE, Store } from '../limiter/store/attach.js';
import { SharedStore } from '../limiter/store/shared-store.js';
import { anything, checkOptions } from '../support/checks.js';
import { newEpoch } from './database.js';
import { NAME, PREFIX } from './format.js';
import { unlessHeldUp } from './hold-up.js';
import { storeError, TabLink, TABS } from './link.js';
import { beginPresence, isSupported } from './presence.js';

/** The options of a `TabStore`. */
export interface TabStoreOptions {
  /** Limiters of one origin whose stores have the same name share their limits. */
  name: string;
}

/**
 * Makes a limiter's concurrency, rate rules, per-key limits and `pauseFor` hold across the tabs and workers of one
 * origin, and across reloads. Priorities and queues stay local.
 *
 * @example
 * const api = new Limiter({ rate: { limit: 20, interval: 60_000 }, store: new TabStore({ name: 'api' }) });
 */
export class TabStore implements Store {
  /** @hidden */
  declare readonly [IS_STORE]: true;
  readonly #shell: SharedStore<TabLink>;
  readonly #name: string;

  /** Makes a store, to give to a limiter's `store` option. */
  constructor(options: TabStoreOptions) {
    checkOptions(NAME, options, { name: anything });
    this.#shell = new SharedStore(TABS, options.name);
    this.#name = PREFIX + options.name;
  }

  /** @internal For `Limiter` to call. */
  connect(limiter: Attachable): Attachment {
    return this.#shell.connect(limiter, host => new TabLink(this.#name, host));
  }

  /**
   * Forgets the rate history and the pauses in every tab, and wakes the waiters. Running tasks keep their slots.
   * Rejects with `StoreError` if the storage refuses, and then only this store's limiters have forgotten.
   */
  async reset(): Promise<void> {
    const links = this.#shell.openLinks();
    // A read follows all that a limiter had to write, which would otherwise outlive the reset.
    await Promise.all(links.map(link => link.remaining(undefined)));
    try {
      if (isSupported()) await this.#clear();
    } catch (error) {
      throw storeError('unavailable', error);
    } finally {
      for (const link of links) link.forget();
    }
  }

  /**
   * Gives this store's permits back. Waiting and later calls fail with `StoreError`, and running tasks have their
   * signals aborted: await `limiter.close()` first to let them finish.
   */
  close(): Promise<void> {
    return this.#shell.close();
  }

  async #clear(): Promise<void> {
    const presence = await beginPresence(this.#name);
    try {
      // The rows of the tabs sort last, and stay.
      await unlessHeldUp(presence.transact([{ remove: IDBKeyRange.upperBound('tab') }, newEpoch(true)]));
      presence.announce();
    } finally {
      presence.end();
    }
  }
}
