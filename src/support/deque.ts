const CHUNK_LENGTH = 128;

/** Its items, and after them the next chunk. */
type Chunk = unknown[];

/** First in, first out. A list of small arrays, so a long queue is never copied and memory follows the contents. */
export class Deque<T> {
  #size = 0;
  /** The first grows as needed, since most queues stay short. */
  #head: Chunk = [];
  #tail = this.#head;
  #read = 0;
  #write = 0;

  get size(): number {
    return this.#size;
  }

  push(item: T): void {
    this.#size++;
    this.#tail[this.#write] = item;
    if (++this.#write === CHUNK_LENGTH) {
      const chunk: Chunk = Array(CHUNK_LENGTH + 1);
      this.#tail[CHUNK_LENGTH] = chunk;
      this.#tail = chunk;
      this.#write = 0;
    }
  }

  /** The caller checks `size` first, since `undefined` is a valid item. */
  shift(): T {
    const head = this.#head;
    const item = head[this.#read] as T;
    head[this.#read] = undefined;
    this.#size--;
    if (++this.#read === CHUNK_LENGTH) {
      this.#head = head[CHUNK_LENGTH] as Chunk;
      this.#read = 0;
    }
    return item;
  }
}
