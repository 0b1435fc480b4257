import { check } from '../../support/checks.js';
import { StoreError, type StoreNames } from '../../support/errors/store-error.js';
import { attach, type Attachable, type Attachment } from './attach.js';
import type { StoreHost, StoreLink } from './store.js';

interface ClosableLink extends StoreLink {
  close(): Promise<void>;
}

/** The outer shell of every store: a link for each limiter that uses it, and whether it is closed. */
export class SharedStore<Link extends ClosableLink> {
  #isClosed = false;
  readonly #links: Link[] = [];
  readonly #names: StoreNames;

  constructor(names: StoreNames, name: string) {
    this.#names = names;
    check(names.store, 'name', name, ['string', 'a non-empty string', Boolean]);
  }

  /** Throws once the store is closed. */
  openLinks(): readonly Link[] {
    if (this.#isClosed) throw new StoreError('closed', undefined, this.#names);
    return this.#links;
  }

  connect(limiter: Attachable, createLink: (host: StoreHost) => Link): Attachment {
    this.openLinks();
    return attach(limiter, host => {
      const link = createLink(host);
      this.#links.push(link);
      return link;
    });
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await Promise.all(this.#links.map(link => link.close()));
  }
}
