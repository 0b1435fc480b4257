/**
 * Our own requests that a quota may still count. Some servers, such as Nest, count each for a whole window from its arrival,
 * whatever reset they name. So where these explain all that is used, a place is free as soon as one is a window old.
 */
export class OwnHits {
  /** When each ended, oldest first. The server had seen it by then. */
  readonly #endedAt: number[] = [];
  /** The longest time until a reset that was ever named. */
  #window = 0;
  #limit = 0;
  #explainsUse = false;

  /** When a place is sure to be free, if nothing is in flight. */
  get freesAt(): number {
    return this.#explainsUse ? (this.#endedAt.at(-this.#limit) ?? -Infinity) + this.#window : Infinity;
  }

  add(now: number): void {
    this.#endedAt.push(now);
  }

  /** For the figures of a request that left at `sentAt`, and has been added. */
  hear(remaining: number, resetIn: number, sentAt: number): void {
    this.#window = Math.max(this.#window, resetIn);
    this.#limit = Math.max(this.#limit, remaining + 1);
    while ((this.#endedAt[0] ?? Infinity) + this.#window < sentAt) this.#endedAt.shift();
    this.#explainsUse = this.#endedAt.length >= this.#limit - remaining;
  }
}
