import type { Clock } from '../support/clock.js';
import { Place, RankedQueue } from '../support/ranked-queue.js';
import { Budget, type Limits } from './budget.js';
import { Tally } from './tally.js';
import type { Ticket } from './ticket.js';

/** The calls of one key. */
export class Lane {
  readonly waiters = new RankedQueue<Ticket>();
  readonly tally = new Tally();
  readonly place = new Place<Lane>(this);

  constructor(
    readonly key: unknown,
    readonly budget: Budget,
  ) {}
}

/**
 * Says whose turn it is. A lane with waiters is ready, or asleep until its own rate allows, or in no queue until
 * one of its tasks ends. A lane with no calls is kept only until its history lapses.
 */
export class Lanes {
  /** With aging, only whole points count between keys: else no two would tie, and keys would never take turns. */
  inWholePoints = false;
  limits: Limits = { rate: [] };
  readonly keyless: Lane;
  readonly #byKey = new Map<unknown, Lane>();
  readonly #ready = new RankedQueue<Lane>();
  readonly #asleep = new RankedQueue<Lane>();
  readonly #idle = new RankedQueue<Lane>();
  readonly #clock: Clock;

  constructor(clock: Clock) {
    this.#clock = clock;
    this.keyless = new Lane(undefined, new Budget(clock));
  }

  get nextWaking(): number {
    return this.#asleep.first?.rank ?? Infinity;
  }

  find(key: unknown): Lane | undefined {
    return key === undefined ? this.keyless : this.#byKey.get(key);
  }

  /** Finds or makes a lane. The caller must `file` it. */
  open(key: unknown): Lane {
    this.sweep();
    let lane = this.find(key);
    if (!lane) this.#byKey.set(key, (lane = new Lane(key, new Budget(this.#clock, this.limits))));
    return lane;
  }

  /** Puts a lane where it belongs after any change to it. A ready lane keeps its turn, unless given another. */
  file(lane: Lane, turn?: number): void {
    const { place } = lane;
    const head = lane.waiters.first;
    if (head) {
      const rank = this.inWholePoints ? Math.floor(head.rank) : head.rank;
      if (place.queue !== this.#ready) this.#ready.add(place, rank, turn);
      else if (rank !== place.rank || turn !== undefined) {
        this.#ready.add(place, rank, Math.min(place.order, turn ?? Infinity));
      }
      return;
    }
    place.leave();
    if (lane === this.keyless || !lane.tally.isIdle) return;
    const lapsesAt = lane.budget.lapsesAt();
    if (lapsesAt > 0 && lapsesAt > this.#clock.now()) this.#idle.add(place, lapsesAt);
    else this.#byKey.delete(lane.key);
  }

  /** Sends a lane that was just served behind the others of its priority. */
  endTurn(lane: Lane): void {
    if (this.#byKey.size > 0) lane.place.leave();
    this.file(lane);
  }

  /** The first waiter that its own key's limits allow to start, or can never allow. */
  next(): Ticket | undefined {
    if (this.#asleep.first) {
      const now = this.#clock.now();
      for (let lane; (lane = this.#asleep.shift(now));) this.file(lane);
    }
    for (let place; (place = this.#ready.first);) {
      const { waiters, budget } = place.item;
      const ticket = waiters.first?.item as Ticket;
      const opensAt = budget.isFull ? Infinity : budget.opensAt(ticket.weight);
      if (opensAt === 0 || budget.tooSmallFor(ticket.weight)) return ticket;
      if (opensAt < Infinity) this.#asleep.add(place, opensAt);
      else place.leave();
    }
    return undefined;
  }

  configure(limits: Limits): void {
    this.sweep();
    this.limits = limits;
    for (const lane of this.#byKey.values()) {
      lane.budget.configure(limits);
      this.file(lane);
    }
  }

  /** Empties every lane, and returns the waiters in order of arrival. The caller must `file` their lanes. */
  takeWaiters(): Ticket[] {
    const tickets = [];
    for (const lane of [this.keyless, ...this.#byKey.values()]) {
      for (let ticket; (ticket = lane.waiters.shift());) tickets.push(ticket);
    }
    return tickets.sort((a, b) => a.place.order - b.place.order);
  }

  sweep(): void {
    if (!this.#idle.first) return;
    const now = this.#clock.now();
    for (let lane; (lane = this.#idle.shift(now));) this.#byKey.delete(lane.key);
  }
}
