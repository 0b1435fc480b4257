import type { Lease, PermitRequest } from '../limiter/store/store.js';
import type { Books } from './books.js';
import { holdsSlot, type Ticket } from './format.js';

export interface OwnTicket extends Ticket {
  readonly request: PermitRequest;
}

/** This limiter's tickets, from the claim until the finish. A ticket is replaced, never changed, so a list stays true. */
export class OwnTickets {
  readonly #byId = new Map<string, OwnTicket>();
  readonly #books: Books;
  readonly #onNews: () => void;

  constructor(books: Books, onNews: () => void) {
    this.#books = books;
    this.#onNews = onNews;
  }

  get isEmpty(): boolean {
    return !this.#byId.size;
  }

  get all(): OwnTicket[] {
    return [...this.#byId.values()];
  }

  get claims(): OwnTicket[] {
    return this.all.filter(ticket => ticket.phase === 'claimed');
  }

  put(ticket: OwnTicket, phase: 'claimed' | 'granted'): void {
    this.#byId.set(ticket.id, { ...ticket, phase });
  }

  remove(id: string): void {
    if (this.#byId.delete(id)) this.#onNews();
  }

  /** Lets the work of a granted ticket begin. */
  lease(granted: OwnTicket): void {
    const { id } = granted;
    let ticket: OwnTicket = { ...granted, phase: 'granted' };
    const update = (change: Partial<Ticket>): void => {
      ticket = { ...ticket, ...change };
      if (this.#byId.has(id)) this.#byId.set(id, ticket);
      this.#onNews();
    };
    const lease: Lease = {
      start: () => {
        this.#books.record('start', ticket);
        update({ phase: 'started' });
      },
      finish: () => this.#finish(id),
      refund: () => this.remove(id),
      setWeight: weight => {
        const correction = { was: ticket.weight };
        if (ticket.phase === 'started') this.#books.record('start', { ...ticket, weight }, correction);
        if (!this.#byId.has(id)) this.#books.record('finish', { ...ticket, weight }, correction);
        update({ weight });
      },
    };
    granted.request.grant(lease);
  }

  /** Tells a task to stop. Its ticket stays until it has, so that no tab starts another in its place. */
  revoke(id: string, reason: Error): void {
    this.#byId.get(id)?.request.revoke(reason);
  }

  /** Gives every slot back, and tells the tasks that hold them. */
  surrender(reason: Error): void {
    for (const ticket of this.#byId.values()) {
      if (!holdsSlot(ticket)) continue;
      ticket.request.revoke(reason);
      this.#finish(ticket.id);
    }
  }

  #finish(id: string): void {
    const ticket = this.#byId.get(id);
    if (ticket) this.#books.record('finish', ticket);
    this.remove(id);
  }
}
