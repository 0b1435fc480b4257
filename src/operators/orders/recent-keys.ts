import { Chain, type ChainNode } from '../../support/chain.js';

interface Arrival extends ChainNode<Arrival> {
  readonly key: unknown;
  readonly at: number;
}

/** The keys that have had a value within the last `span` ms. It needs no timer: a later value forgets the older ones. */
export class RecentKeys {
  readonly #byKey = new Map<unknown, Arrival>();
  readonly #byAge = new Chain<Arrival>();
  readonly #span: number;

  constructor(span: number) {
    this.#span = span;
  }

  /** Notes a value, and says whether it ends a quiet spell of its key. */
  note(key: unknown, now: number): boolean {
    while (this.#byAge.first && this.#byAge.first.at + this.#span <= now) this.#forget(this.#byAge.first);
    const earlier = this.#byKey.get(key);
    if (earlier) this.#forget(earlier);
    const arrival = { key, at: now, prev: undefined, next: undefined };
    this.#byKey.set(key, arrival);
    this.#byAge.push(arrival);
    return !earlier;
  }

  #forget(arrival: Arrival): void {
    this.#byKey.delete(arrival.key);
    this.#byAge.remove(arrival);
  }
}
