const LARGEST_CHUNK = 1024;

interface Chunk<T> {
  readonly items: (T | undefined)[];
  next: Chunk<T> | undefined;
}

/** First in, first out. A list of small arrays, so nothing is ever copied and memory follows the contents. */
export class Deque<T> {
  size = 0;
  #head: Chunk<T> = { items: [], next: undefined };
  #read = 0;
  #tail = this.#head;
  #written = 0;

  push(item: T): void {
    if (this.#written === this.#tail.items.length) {
      const items = new Array<T | undefined>(Math.min(LARGEST_CHUNK, this.size + 4));
      this.#tail = this.#tail.next = { items, next: undefined };
      this.#written = 0;
    }
    this.#tail.items[this.#written++] = item;
    this.size++;
  }

  /** The caller checks `size` first, since `undefined` is a valid item. */
  shift(): T {
    if (this.#read === this.#head.items.length) {
      this.#head = this.#head.next as Chunk<T>;
      this.#read = 0;
    }
    const { items } = this.#head;
    const item = items[this.#read] as T;
    items[this.#read++] = undefined;
    // A queue that is mostly empty goes on using one chunk.
    if (--this.size === 0) this.#read = this.#written = 0;
    return item;
  }

  /** The items already passed may be shifted meanwhile. */
  *[Symbol.iterator](): Generator<T, void> {
    let left = this.size;
    for (let chunk: Chunk<T> | undefined = this.#head, at = this.#read; chunk; chunk = chunk.next, at = 0) {
      while (at < chunk.items.length && left-- > 0) yield chunk.items[at++] as T;
    }
  }
}
