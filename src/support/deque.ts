const CHUNK_LENGTH = 128;

type Chunk<T> = (T | undefined)[] & { next?: Chunk<T> };

/** First in, first out. A list of small arrays, so a long queue is never copied and memory follows the contents. */
export class Deque<T> {
  size = 0;
  #head: Chunk<T> = [];
  #tail = this.#head;
  #read = 0;

  push(item: T): void {
    this.size++;
    if (this.#tail.push(item) === CHUNK_LENGTH) this.#tail = this.#tail.next = [];
  }

  /** The caller checks `size` first, since `undefined` is a valid item. */
  shift(): T {
    const head = this.#head;
    const item = head[this.#read] as T;
    head[this.#read] = undefined;
    this.size--;
    if (++this.#read === CHUNK_LENGTH) {
      this.#head = head.next as Chunk<T>;
      this.#read = 0;
    }
    return item;
  }
}
