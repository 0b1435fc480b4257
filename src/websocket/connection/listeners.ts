import type { Subscriber } from 'rxjs';
import type { Session } from '../session/session.js';

/**
 * `onOpen` may listen too, as for a challenge, and that must neither keep the connection open nor close it. One that
 * joins while `onOpen` is on the stack is its own. One that joins later in the set-up could be anybody's. Whoever is
 * still there when the set-up is done is a user.
 */
type Role = 'user' | 'onOpen' | 'unknown';

/** The subscribers of `messages$` and of the topics. */
export class Listeners<In> {
  #nextRole: Role = 'user';
  readonly #roles = new Map<Subscriber<In>, Role>();

  /** A copy, since a listener may come or go while the others are being told. */
  get all(): Subscriber<In>[] {
    return [...this.#roles.keys()];
  }

  /** Whether one of them is a reason to stay connected. */
  get mayHaveUser(): boolean {
    for (const role of this.#roles.values()) if (role !== 'onOpen') return true;
    return false;
  }

  add(listener: Subscriber<In>): void {
    this.#roles.set(listener, this.#nextRole);
  }

  /** Says whether it was surely a user. */
  remove(listener: Subscriber<In>): boolean {
    const role = this.#roles.get(listener);
    this.#roles.delete(listener);
    return role === 'user';
  }

  beginSetUp(session: Session, callOnOpen: () => void): void {
    session.lifetime.add(() => (this.#nextRole = 'user'));
    this.#nextRole = 'onOpen';
    callOnOpen();
    if (session.state === 'setUp') this.#nextRole = 'unknown';
  }

  endSetUp(): void {
    this.#nextRole = 'user';
    for (const listener of this.#roles.keys()) this.#roles.set(listener, 'user');
  }
}
