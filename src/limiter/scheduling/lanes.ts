import type { Clock } from '../../support/clock.js';
import { leave, RankedQueue } from '../../support/ranked-queue.js';
import type { Limits } from '../limits.js';
import { Lane, weightOf, type LimiterCall } from './records.js';

/** A key is restricted before its first call is made, so it is remembered for this long without one. */
const RESTRICTION_OUTLASTS = 1000;

interface Owner {
  readonly clock: Clock;
  readonly policy: { readonly perKey: Limits; readonly aging?: number };
}

/**
 * Says whose turn it is. A lane with queued calls is ready, or asleep until its own rate allows, or in no queue until
 * one of its tasks ends. A lane with no calls is kept only until its history lapses.
 */
export class Lanes {
  readonly #keyless = new Lane({ rate: [] });
  readonly #byKey = new Map<unknown, Lane>();
  readonly #ready = new RankedQueue<Lane>();
  readonly #asleep = new RankedQueue<Lane>();
  readonly #idle = new RankedQueue<Lane>();
  readonly #owner: Owner;

  constructor(owner: Owner) {
    this.#owner = owner;
  }

  get wakesAt(): number {
    return this.#asleep.first?.rank ?? Infinity;
  }

  /** Every key's lane that is not yet forgotten. */
  all(): Iterable<Lane> {
    this.#forgetLapsed();
    return this.#byKey.values();
  }

  find(key: unknown): Lane | undefined {
    this.#forgetLapsed();
    return key === undefined ? this.#keyless : this.#byKey.get(key);
  }

  /** The lane that a key would get. */
  blank(): Lane {
    return new Lane(this.#owner.policy.perKey);
  }

  /** Finds or makes a lane, which is not forgotten before the caller has had it filed. */
  open(key: unknown): Lane {
    let lane = this.find(key);
    if (!lane) {
      this.#byKey.set(key, (lane = this.blank()));
      lane.key = key;
    }
    if (lane.place?.queue === this.#idle) leave(lane.place);
    return lane;
  }

  /** All calls age alike, so ranking by the time of arrival keeps them in order without touching them again. */
  join(call: LimiterCall, now: number, keepsPlace?: boolean, turn?: number): void {
    const { aging } = this.#owner.policy;
    const { place, lane } = call;
    leave(place);
    call.place =
      keepsPlace && place
        ? lane.calls.add(call, place.rank, place.order)
        : lane.calls.add(call, (aging ? now / aging : 0) - (call.terms.priority ?? 0), call.arrival);
    this.file(lane, turn);
  }

  /** Puts a lane where it belongs after any change to it. A ready lane keeps its turn, unless given an earlier one. */
  file(lane: Lane, turn?: number): void {
    const { place } = lane;
    const head = lane.calls.first;
    if (head) {
      // With aging, only whole points count between keys: else no two would tie, and keys would never take turns.
      const rank = this.#owner.policy.aging ? Math.floor(head.rank) : head.rank;
      if (place?.queue !== this.#ready) move(lane, this.#ready, rank, turn);
      else if (rank !== place.rank || turn !== undefined) {
        move(lane, this.#ready, rank, Math.min(place.order, turn ?? Infinity));
      }
      return;
    }
    leave(place);
    // A late `setWeight` may bring a lane that was forgotten.
    if (lane === this.#keyless || !lane.isIdle || lane.slotsTaken > 0 || this.#byKey.get(lane.key) !== lane) return;
    const now = this.#owner.clock.now();
    const lapsesAt = Math.max(lane.lapsesAt(), lane.restriction < Infinity ? now + RESTRICTION_OUTLASTS : 0);
    if (lapsesAt > now) move(lane, this.#idle, lapsesAt);
    else this.#byKey.delete(lane.key);
  }

  /** Sends a lane that was just served behind the others of its priority. */
  endTurn(lane: Lane): void {
    if (this.#byKey.size > 0) leave(lane.place);
    this.file(lane);
  }

  /** The first call that its own key's limits allow to start, or can never allow. */
  next(now: number): LimiterCall | undefined {
    for (let due; (due = this.#asleep.first) && due.rank <= now;) this.file(due.item);
    for (let place; (place = this.#ready.first);) {
      const lane = place.item;
      const call = lane.calls.first?.item as LimiterCall;
      if (lane.freeSlots > 0) lane.expect(weightOf(call), now);
      const opensAt = lane.freeSlots <= 0 ? Infinity : lane.opensAt(weightOf(call), now);
      if (opensAt === 0 || lane.tooSmallFor(weightOf(call))) return call;
      if (opensAt < Infinity) move(lane, this.#asleep, opensAt);
      else leave(place);
    }
    return undefined;
  }

  #forgetLapsed(): void {
    for (let due; (due = this.#idle.first) && due.rank <= this.#owner.clock.now();) {
      leave(due);
      this.#byKey.delete(due.item.key);
    }
  }
}

function move(lane: Lane, queue: RankedQueue<Lane>, rank: number, turn?: number): void {
  leave(lane.place);
  lane.place = queue.add(lane, rank, turn);
}
