import { DependencyError } from '../../support/errors/dependency-error.js';
import { placeInOrder, type Vertex } from './topological-order.js';

export interface Node<W> extends Vertex {
  state: 'missing' | 'pending' | 'finished' | 'failed';
  work?: W;
  result?: unknown;
  /** How many of `needs` it still waits for: none, once one has failed. */
  unmet: number;
  needs: Node<W>[];
  neededBy: Node<W>[];
}

/** Which ids wait for which. Ids may be named before they arrive. */
export class DependencyGraph<W> {
  readonly #nodes = new Map<unknown, Node<W>>();

  /** Throws if the id has come before, or closes a cycle. */
  add(id: unknown, needs: Iterable<unknown>, work?: W): Node<W> {
    const node = this.#nodeOf(id);
    if (node.state !== 'missing') throw new DependencyError('duplicate', [id]);
    node.state = 'pending';
    node.needs = [...new Set(needs)].map(need => this.#nodeOf(need));
    for (const need of node.needs) {
      if (need.state === 'finished' || need.state === 'failed') continue;
      need.neededBy.push(node);
      node.unmet++;
    }
    const cycle = placeInOrder(node);
    if (cycle) throw new DependencyError('cycle', cycle);
    if (node.needs.some(need => need.state === 'failed')) node.unmet = 0;
    node.work = work;
    return node;
  }

  setResult(node: Node<W>, result: unknown): void {
    node.result = result;
  }

  /** Ends a node, and returns those that this frees: to run, or to fail in their turn. */
  end(node: Node<W>, state: 'finished' | 'failed'): Node<W>[] {
    const waiting = node.neededBy.filter(other => other.unmet > 0);
    for (const other of waiting) other.unmet = state === 'failed' ? 0 : other.unmet - 1;
    Object.assign(node, { state, rank: undefined, work: undefined, unmet: 0, needs: [], neededBy: [] });
    return waiting.filter(other => other.unmet === 0);
  }

  missingIds(): unknown[] {
    return [...this.#nodes.values()].filter(node => node.state === 'missing').map(node => node.id);
  }

  #nodeOf(id: unknown): Node<W> {
    let node = this.#nodes.get(id);
    if (!node) {
      node = { id, state: 'missing', rank: undefined, unmet: 0, needs: [], neededBy: [] };
      this.#nodes.set(id, node);
    }
    return node;
  }
}
