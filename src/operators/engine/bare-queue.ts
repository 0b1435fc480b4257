import { Deque } from '../../support/deque.js';

/**
 * The newest values of a long queue, which wait with no job of their own: 8 bytes each in place of 200. Either all of
 * them have a key or none has, and the same goes for deadlines.
 */
export class BareQueue<T> {
  readonly #values = new Deque<T>();
  readonly #keys: Deque<unknown> | undefined;
  #deadlines: Deque<number> | undefined;

  constructor(hasKeys: boolean) {
    if (hasKeys) this.#keys = new Deque();
  }

  get size(): number {
    return this.#values.size;
  }

  push(value: T, key: unknown, deadline: number | undefined): void {
    this.#values.push(value);
    this.#keys?.push(key);
    if (deadline === undefined) return;
    this.#deadlines ??= new Deque();
    this.#deadlines.push(deadline);
  }

  shift(): { value: T; key: unknown; deadline: number | undefined } {
    return { value: this.#values.shift(), key: this.#keys?.shift(), deadline: this.#deadlines?.shift() };
  }
}
