import type { Subscriber } from 'rxjs';

/** A count that closes at a mark, and opens again at half of it. */
export class Gauge {
  #count = 0;
  #isOpen = true;
  readonly #mark: number;
  readonly #watchers = new Set<() => void>();

  constructor(mark: number) {
    this.#mark = mark;
  }

  get count(): number {
    return this.#count;
  }

  get isWatched(): boolean {
    return this.#watchers.size > 0;
  }

  add(change: number): void {
    this.#count += change;
  }

  /** Opens or closes, if the count now calls for it. */
  update(): void {
    if (this.#isOpen ? this.count >= this.#mark : this.count <= this.#mark / 2) {
      this.#isOpen = !this.#isOpen;
      const watchers = [...this.#watchers];
      // The first to hear of an opening may use up all the room, so they take turns at being first.
      const [first] = watchers;
      if (this.#isOpen && first && this.#watchers.delete(first)) this.#watchers.add(first);
      for (const tell of watchers) tell();
    }
  }

  /** Tells whether it is open: now, and at each change. */
  watch(subscriber: Subscriber<boolean>): void {
    let told: boolean | undefined;
    // The state is read afresh for each listener, because an earlier one may have turned it again.
    const tell = (): void => {
      if (told === this.#isOpen) return;
      told = this.#isOpen;
      subscriber.next(told);
    };
    this.#watchers.add(tell);
    subscriber.add(() => this.#watchers.delete(tell));
    tell();
  }
}
