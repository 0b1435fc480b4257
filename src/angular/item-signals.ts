import { computed, signal, untracked, type Signal } from '@angular/core';

/** A signal with no value, which only says that something has changed. */
export class Tick {
  readonly #count = signal(0);
  /** Through a `computed`, so that many changes in a row visit the readers once. */
  readonly read: Signal<unknown> = computed(() => this.#count());

  /** It may come from inside a template or a `computed`, where Angular forbids a tracked write. */
  tick(): void {
    untracked(() => this.#count.update(count => count + 1));
  }
}

/** Lets a reader depend on one item of a queue, and on no other. */
export class ItemSignals<State> {
  /** For the items that exist, and that somebody has read. */
  readonly #byId = new Map<unknown, Tick>();
  /** For readers of an id that has no item yet. */
  readonly #arrivals = new Tick();
  readonly #stateOf: (id: unknown) => State | undefined;

  constructor(stateOf: (id: unknown) => State | undefined) {
    this.#stateOf = stateOf;
  }

  read(id: unknown): State | undefined {
    // Only the reader holds this `computed`, so nothing stays behind. It wakes the reader only for its own item.
    return this.#stateOf(id) ? this.#track(id) : computed(() => this.#track(id))();
  }

  onChange(id: unknown, isNew: boolean): void {
    (isNew ? this.#arrivals : this.#byId.get(id))?.tick();
    if (!this.#stateOf(id)) this.#byId.delete(id);
  }

  #track(id: unknown): State | undefined {
    const state = this.#stateOf(id);
    if (state && !this.#byId.has(id)) this.#byId.set(id, new Tick());
    (this.#byId.get(id) ?? this.#arrivals).read();
    return state;
  }
}
