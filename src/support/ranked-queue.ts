/** An item's position in at most one `RankedQueue`, through which it can leave out of turn. */
export class Place<T> {
  queue: RankedQueue<T> | undefined;
  rank = 0;
  order = 0;
  prev: Place<T> | undefined;
  next: Place<T> | undefined;
  heapIndex = -1;

  constructor(readonly item: T) {}

  leave(): void {
    this.queue?.remove(this);
  }
}

function precedes<T>(a: Place<T>, b: Place<T>): boolean {
  return a.rank === b.rank ? a.order < b.order : a.rank < b.rank;
}

/**
 * Lowest rank first, then lowest order. Items that arrive already sorted form a linked list and cost O(1);
 * only those that jump the queue pay for the heap.
 */
export class RankedQueue<T> {
  #head: Place<T> | undefined;
  #tail: Place<T> | undefined;
  #added = 0;
  readonly #heap: Place<T>[] = [];

  get first(): Place<T> | undefined {
    const head = this.#head;
    const top = this.#heap.length > 0 ? this.#heap[0] : undefined;
    return top && (!head || precedes(top, head)) ? top : head;
  }

  /** Moves `place` here from wherever it was. */
  add(place: Place<T>, rank = 0, order = this.#added++): Place<T> {
    place.leave();
    place.queue = this;
    place.rank = rank;
    place.order = order;
    const tail = this.#tail;
    if (tail && precedes(place, tail)) {
      this.#sift(place, this.#heap.length);
    } else {
      place.prev = tail;
      if (tail) tail.next = place;
      else this.#head = place;
      this.#tail = place;
    }
    return place;
  }

  remove(place: Place<T>): void {
    const { prev, next, heapIndex } = place;
    if (heapIndex < 0) {
      if (prev) prev.next = next;
      else this.#head = next;
      if (next) next.prev = prev;
      else this.#tail = prev;
    } else {
      const last = this.#heap.pop();
      if (last && last !== place) this.#sift(last, heapIndex);
    }
    place.queue = place.prev = place.next = undefined;
    place.heapIndex = -1;
  }

  /** Removes and returns the first item, unless its rank is above `maxRank`. */
  shift(maxRank = Infinity): T | undefined {
    const first = this.first;
    if (!first || first.rank > maxRank) return undefined;
    this.remove(first);
    return first.item;
  }

  /** Moves the hole at `index` up or down to where `place` belongs, and fills it. */
  #sift(place: Place<T>, index: number): void {
    const heap = this.#heap;
    for (;;) {
      const parent = index > 0 ? heap[(index - 1) >> 1] : undefined;
      const left = heap[2 * index + 1];
      const right = heap[2 * index + 2];
      const child = left && right && precedes(right, left) ? right : left;
      const other = parent && precedes(place, parent) ? parent : child && precedes(child, place) ? child : place;
      const vacated = other.heapIndex;
      heap[index] = other;
      other.heapIndex = index;
      if (other === place) return;
      index = vacated;
    }
  }
}
