export interface ChainNode<T> {
  prev: T | undefined;
  next: T | undefined;
}

/** A doubly linked list, whose items carry their own links. An item is in one chain at a time. */
export class Chain<T extends ChainNode<T>> {
  size = 0;
  first: T | undefined;
  last: T | undefined;

  push(item: T): void {
    const prev = (item.prev = this.last);
    if (prev) prev.next = item;
    else this.first = item;
    this.last = item;
    this.size++;
  }

  remove(item: T): void {
    const { prev, next } = item;
    if (prev) prev.next = next;
    else this.first = next;
    if (next) next.prev = prev;
    else this.last = prev;
    item.prev = item.next = undefined;
    this.size--;
  }
}

/** The first `count` items, as a copy that later changes leave alone. */
export function listOf<T extends ChainNode<T>>(chain: Chain<T>, count = Infinity): T[] {
  const items = [];
  for (let item = chain.first; item && items.length < count; item = item.next) items.push(item);
  return items;
}
