import { DependencyError } from '../../support/errors/dependency-error.js';

export interface Node<W> {
  readonly id: unknown;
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
  add(id: unknown, needs: Iterable<unknown>): Node<W> {
    const node = this.#nodeOf(id);
    if (node.state !== 'missing') throw new DependencyError('duplicate', [id]);
    node.state = 'pending';
    node.needs = [...new Set(needs)].map(need => this.#nodeOf(need));
    for (const need of node.needs) {
      if (need.state === 'finished' || need.state === 'failed') continue;
      need.neededBy.push(node);
      node.unmet++;
    }
    const cycle = findCycle(node);
    if (cycle) throw new DependencyError('cycle', cycle);
    if (node.needs.some(need => need.state === 'failed')) node.unmet = 0;
    return node;
  }

  /** Ends a node, and returns those that this frees: to run, or to fail in their turn. */
  end(node: Node<W>, state: 'finished' | 'failed'): Node<W>[] {
    const freed = node.neededBy.filter(other => {
      if (other.unmet === 0) return false;
      other.unmet = state === 'failed' ? 0 : other.unmet - 1;
      return other.unmet === 0;
    });
    Object.assign(node, { state, work: undefined, unmet: 0, needs: [], neededBy: [] });
    return freed;
  }

  missingIds(): unknown[] {
    return [...this.#nodes.values()].filter(node => node.state === 'missing').map(node => node.id);
  }

  #nodeOf(id: unknown): Node<W> {
    let node = this.#nodes.get(id);
    if (!node) this.#nodes.set(id, (node = { id, state: 'missing', unmet: 0, needs: [], neededBy: [] }));
    return node;
  }
}

/** Searches both ways in step and stops with the shorter side, so a long chain is cheap in any order of arrival. */
function findCycle<W>(start: Node<W>): unknown[] | undefined {
  if (start.unmet === 0 || start.neededBy.length === 0) return undefined;
  const searches = [search(start, 'needs'), search(start, 'neededBy')];
  for (;;) {
    for (const steps of searches) {
      const step = steps.next();
      if (step.done) return step.value;
    }
  }
}

/** Yields once for each edge, and returns the ids on a path back to `start`, if there is one. */
function* search<W>(start: Node<W>, edges: 'needs' | 'neededBy'): Generator<void, unknown[] | undefined> {
  const cameFrom = new Map([[start, start]]);
  for (const node of cameFrom.keys()) {
    for (const next of node[edges]) {
      if (next === start) {
        const ids = [];
        for (let at = node; at !== start; at = cameFrom.get(at) as Node<W>) ids.push(at.id);
        return [start.id, ...(edges === 'needs' ? ids.reverse() : ids)];
      }
      if (!cameFrom.has(next)) cameFrom.set(next, node);
      yield;
    }
  }
  return undefined;
}
