import type { Flight } from './ticket.js';

/** Lets requests go in growing groups, starting with one. A group follows once the last is answered, or goes unrefused. */
export class Rounds {
  /** When the group in flight counts as unrefused. */
  endsAt = Infinity;
  #size = 1;
  #sent = 0;
  readonly #unanswered = new Set<Flight>();

  constructor(readonly grow: (size: number) => number) {}

  room(): number {
    return this.#size - this.#sent;
  }

  /** A refusal would come within `promptly` ms. */
  depart(flight: Flight, promptly: number): void {
    if (this.#size === Infinity) return;
    this.#unanswered.add(flight);
    if (++this.#sent >= this.#size) this.endsAt = flight.sentAt + promptly;
  }

  /** Another takes the place of a flight that did not get through. */
  land(flight: Flight, gotThrough: boolean): void {
    if (!this.#unanswered.delete(flight) || gotThrough) return;
    this.#sent--;
    this.endsAt = Infinity;
  }

  advance(now: number): void {
    if (this.room() > 0 || (this.#unanswered.size > 0 && now < this.endsAt)) return;
    this.#size = this.grow(this.#size);
    this.#sent = 0;
    this.endsAt = Infinity;
    this.#unanswered.clear();
  }
}
