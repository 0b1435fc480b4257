const SMALLEST = 4;

/** A first-in, first-out ring that grows and shrinks with its contents. */
export class Deque<T> {
  size = 0;
  #ring = new Array<T | undefined>(SMALLEST);
  #head = 0;

  at(offset: number): T | undefined {
    return offset < this.size ? this.#ring[this.#slot(offset)] : undefined;
  }

  push(item: T): void {
    if (this.size === this.#ring.length) this.#resize(this.size * 2);
    this.#ring[this.#slot(this.size++)] = item;
  }

  /** The caller checks `size` first, since `undefined` is a valid item. */
  shift(): T {
    const ring = this.#ring;
    const item = ring[this.#head] as T;
    ring[this.#head] = undefined;
    this.#head = this.#slot(1);
    if (--this.size * 16 < ring.length && ring.length > 64) this.#resize(ring.length / 8);
    return item;
  }

  #slot(offset: number): number {
    return (this.#head + offset) & (this.#ring.length - 1);
  }

  #resize(capacity: number): void {
    const ring = new Array<T | undefined>(capacity);
    for (let offset = 0; offset < this.size; offset++) ring[offset] = this.#ring[this.#slot(offset)];
    this.#ring = ring;
    this.#head = 0;
  }
}
