import type { Plan } from './plan.js';

/** Applies an operator's `concurrency`. Each job takes a slot, unless the plan lets the jobs of a key share one. */
export class Slots {
  #taken = 0;
  /** How many jobs are in each key's slot. */
  readonly #shared: Map<unknown, number> | undefined;
  readonly #concurrency: number;

  constructor({ concurrency, keysShareSlots }: Pick<Plan<unknown>, 'concurrency' | 'keysShareSlots'>) {
    this.#concurrency = concurrency;
    if (keysShareSlots && concurrency < Infinity) this.#shared = new Map();
  }

  get isAnyFree(): boolean {
    return this.#taken < this.#concurrency;
  }

  hasRoomFor(key: unknown): boolean {
    return this.isAnyFree || !!this.#shared?.has(key);
  }

  take(key: unknown): void {
    const sharers = this.#shared?.get(key) ?? 0;
    if (sharers === 0) this.#taken++;
    this.#shared?.set(key, sharers + 1);
  }

  free(key: unknown): void {
    const sharers = this.#shared?.get(key) ?? 1;
    if (sharers > 1) return void this.#shared?.set(key, sharers - 1);
    this.#shared?.delete(key);
    this.#taken--;
  }
}
