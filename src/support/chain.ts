/** Only the chain that an item is in writes these. */
export interface ChainNode<T> {
  prev: T | undefined;
  next: T | undefined;
}

export interface ChainView<T> extends Iterable<T> {
  readonly size: number;
}

/** A doubly linked list, whose items carry their own links. An item is in one chain at a time. */
export class Chain<T extends ChainNode<T>> implements ChainView<T> {
  #size = 0;
  #first: T | undefined;
  #last: T | undefined;

  get size(): number {
    return this.#size;
  }

  get first(): T | undefined {
    return this.#first;
  }

  get last(): T | undefined {
    return this.#last;
  }

  push(item: T): void {
    item.prev = this.#last;
    if (this.#last) this.#last.next = item;
    else this.#first = item;
    this.#last = item;
    this.#size++;
  }

  remove(item: T): void {
    const { prev, next } = item;
    if (prev) prev.next = next;
    else this.#first = next;
    if (next) next.prev = prev;
    else this.#last = prev;
    item.prev = item.next = undefined;
    this.#size--;
  }

  /** The chain must not change meanwhile. */
  *[Symbol.iterator](): Iterator<T> {
    for (let item = this.#first; item; item = item.next) yield item;
  }
}
