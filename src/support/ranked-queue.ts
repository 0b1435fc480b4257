/** An item's position in a queue, through which it can `leave` out of turn. */
export interface Place<T> {
  readonly item: T;
  readonly rank: number;
  readonly order: number;
  /** Unset once it has left. */
  readonly queue: RankedQueue<T> | undefined;
}

interface HeapNode<T> extends Place<T> {
  queue: RankedQueue<T> | undefined;
  parent: HeapNode<T> | undefined;
  left: HeapNode<T> | undefined;
  right: HeapNode<T> | undefined;
}

/**
 * Lowest rank first, then lowest order: a skew heap. An item that follows the one added last hangs directly under
 * it, so items that arrive in order form a plain list and cost O(1).
 */
export class RankedQueue<T> {
  #root: HeapNode<T> | undefined;
  /** Where the next item is tried first. While all arrive in order, this is the end of the line. */
  #last: HeapNode<T> | undefined;
  #nextOrder = 0;

  get first(): Place<T> | undefined {
    return this.#root;
  }

  add(item: T, rank = 0, order = this.#nextOrder++): Place<T> {
    const node: HeapNode<T> = { item, rank, order, queue: this, parent: undefined, left: undefined, right: undefined };
    const last = this.#last;
    if (last && precedes(last, node)) this.#mergeUnder(last, last.left, node);
    else this.#mergeUnder(undefined, this.#root, node);
    this.#last = node;
    return node;
  }

  remove(place: Place<T>): void {
    const node = place as HeapNode<T>;
    const { parent, left, right } = node;
    if (this.#last === node) this.#last = parent;
    // Its children will go on the left, so its sibling must be on the right.
    if (parent?.right === node) parent.right = parent.left;
    this.#mergeUnder(parent, left, right);
    node.queue = node.parent = node.left = node.right = undefined;
  }

  /** Makes one heap of two, as the left child of `parent` or as the root. Each node on the way swaps its children. */
  #mergeUnder(parent: HeapNode<T> | undefined, a: HeapNode<T> | undefined, b: HeapNode<T> | undefined): void {
    while (a && b) {
      const top = precedes(a, b) ? a : b;
      const other = top === a ? b : a;
      this.#hang(top, parent);
      a = top.right;
      b = other;
      top.right = top.left;
      parent = top;
    }
    this.#hang(a ?? b, parent);
  }

  #hang(node: HeapNode<T> | undefined, parent: HeapNode<T> | undefined): void {
    if (node) node.parent = parent;
    if (parent) parent.left = node;
    else this.#root = node;
  }
}

/** Does nothing if the place has left already. */
export function leave<T>(place: Place<T> | undefined): void {
  place?.queue?.remove(place);
}

function precedes<T>(a: Place<T>, b: Place<T>): boolean {
  return a.rank === b.rank ? a.order < b.order : a.rank < b.rank;
}
