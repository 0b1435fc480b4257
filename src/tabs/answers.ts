import { ignore } from '../support/ignore.js';
import { open, transact } from './database.js';
import { noAnswer, watchForHoldUp } from './hold-up.js';

/** The events of two connections can cross, so an answer that was overtaken gets this many ms more. */
const GRACE = 100;

/**
 * The answers that a presence waits for. One may never come: WebKit drops the events of a transaction as its page enters
 * the back/forward cache. Transactions run in order, so a later one that ends tells that from a wait for another page.
 */
export class Answers {
  /** What fails each of them, oldest first. */
  readonly #awaited = new Set<(error: Error) => void>();
  readonly #name: string;

  constructor(name: string) {
    this.#name = name;
  }

  /** Settles as `work` does, or rejects if its answer is found to be lost. The work may have been done even so. */
  expect<T>(work: Promise<T>): Promise<T> {
    let fail!: (error: Error) => void;
    const failed = new Promise<never>((_, reject) => (fail = reject));
    this.#awaited.add(fail);
    return watchForHoldUp(Promise.race([work, failed]), () => {
      // One check serves them all.
      const [oldest] = this.#awaited;
      if (oldest === fail) this.check();
    }).finally(() => this.#awaited.delete(fail));
  }

  /** Sends an empty transaction on a new connection, and fails whatever it overtakes. */
  readonly check = (): void => {
    const earlier = [...this.#awaited];
    if (!earlier.length) return;
    void open(this.#name, ignore)
      .then(database => {
        const ended = transact(database, []);
        database.close();
        return ended;
      })
      .catch(ignore)
      .then(() => setTimeout(() => earlier.forEach(fail => fail(noAnswer())), GRACE));
  };
}
