import type { Lease, PermitRequest } from '../limiter/store/store.js';
import type { Books } from './books.js';
import { storeError } from './errors.js';
import { GRANTED, STARTED, type StoredPermit } from './format.js';

export type Claim = [StoredPermit, PermitRequest];

/** This limiter's permits, from the claim until the finish. */
export class Ledger {
  readonly #requests = new Map<StoredPermit, PermitRequest>();
  readonly #books: Books;
  readonly #onNews: () => void;

  constructor(books: Books, onNews: () => void) {
    this.#books = books;
    this.#onNews = onNews;
  }

  get isEmpty(): boolean {
    return !this.#requests.size;
  }

  get permits(): StoredPermit[] {
    return [...this.#requests.keys()];
  }

  get claims(): Claim[] {
    return [...this.#requests].filter(([permit]) => permit.phase < GRANTED);
  }

  add(permit: StoredPermit, request: PermitRequest): void {
    this.#requests.set(permit, request);
  }

  /** Returns whether it was still there. */
  remove(permit: StoredPermit): boolean {
    const wasThere = this.#requests.delete(permit);
    if (wasThere) this.#onNews();
    return wasThere;
  }

  leaseOf(permit: StoredPermit): Lease {
    const books = this.#books;
    return {
      start: () => {
        permit.phase = STARTED;
        books.record('start', permit);
        this.#onNews();
      },
      finish: () => this.remove(permit) && books.record('finish', permit),
      refund: () => this.remove(permit),
      setWeight: weight => {
        const was = permit.weight;
        permit.weight = weight;
        if (permit.phase === STARTED) books.record('start', permit, Date.now(), was);
        if (!this.#requests.has(permit)) books.record('finish', permit, Date.now(), was);
        this.#onNews();
      },
    };
  }

  /** Gives every permit back, and tells the tasks that hold them. */
  surrender(): void {
    for (const [permit, request] of this.#requests) {
      if (permit.phase < GRANTED) continue;
      request.revoke(storeError('closed'));
      this.leaseOf(permit).finish();
    }
  }
}
