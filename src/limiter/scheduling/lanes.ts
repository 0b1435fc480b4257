import type { Clock } from '../../support/clock.js';
import { leave, RankedQueue } from '../../support/ranked-queue.js';
import { TOLERANCE } from '../../support/tolerance.js';
import type { Limits } from '../limits.js';
import { Lane, weightOf, type LimiterCall } from './records.js';

/**
 * Says whose turn it is. A lane with queued calls is ready, or asleep until its own rate allows, or in no queue until
 * one of its tasks ends. A lane with no calls is idle, and is kept only until its history lapses.
 */
export class Lanes {
  #perKey: Limits;
  #aging: number | undefined;
  readonly #keyless = new Lane(undefined, { rate: [] });
  readonly #byKey = new Map<unknown, Lane>();
  readonly #ready = new RankedQueue<Lane>();
  readonly #asleep = new RankedQueue<Lane>();
  readonly #idle = new RankedQueue<Lane>();
  readonly #clock: Clock;

  constructor(clock: Clock, perKey: Limits) {
    this.#clock = clock;
    this.#perKey = perKey;
  }

  get wakesAt(): number {
    return this.#asleep.first?.rank ?? Infinity;
  }

  /** The key's lane, unless it has none that is still worth remembering. */
  find(key: unknown): Lane | undefined {
    if (key === undefined) return this.#keyless;
    const lane = this.#byKey.get(key);
    const hasLapsed = lane?.place?.queue === this.#idle && lane.place.rank <= this.#clock.now();
    return hasLapsed ? undefined : lane;
  }

  /** The lane that a key would get. */
  blank(key: unknown): Lane {
    return new Lane(key, this.#perKey);
  }

  /** Finds or makes a lane, which is not forgotten before the caller has had it filed. */
  open(key: unknown): Lane {
    this.#forgetLapsed();
    if (key === undefined) return this.#keyless;
    let lane = this.#byKey.get(key);
    if (!lane) {
      lane = this.blank(key);
      this.#byKey.set(key, lane);
    }
    if (lane.place?.queue === this.#idle) leave(lane.place);
    return lane;
  }

  /** All calls age alike, so ranking by the time of arrival keeps them in order without touching them again. */
  join(call: LimiterCall, now: number): void {
    call.joinedAt = this.#aging ? now / this.#aging : 0;
    leave(call.place);
    call.place = call.lane.calls.add(call, call.joinedAt - call.priority, call.arrival);
    this.file(call.lane);
  }

  /** Gives a call back the place that it had, and its lane the `turn` that it had. */
  rejoin(call: LimiterCall, now: number, turn?: number): void {
    const { place, lane } = call;
    if (!place) return this.join(call, now);
    leave(place);
    call.place = lane.calls.add(call, call.joinedAt - call.priority, place.order);
    this.file(lane, turn);
  }

  raise(call: LimiterCall, priority: number, now: number): void {
    if (priority <= call.priority) return;
    call.priority = priority;
    if (call.place?.queue) this.rejoin(call, now);
  }

  /** Takes a call out of its lane, which must then be filed. */
  remove(call: LimiterCall): void {
    leave(call.place);
  }

  /** Puts a lane where it belongs after any change to it. A ready lane keeps its turn, unless given an earlier one. */
  file(lane: Lane, turn?: number): void {
    const { place } = lane;
    const head = lane.calls.first;
    if (!head) return this.#fileEmpty(lane);
    // With aging, only whole points count between keys: else no two would tie, and keys would never take turns.
    const rank = this.#aging ? Math.floor(head.rank) : head.rank;
    if (place?.queue !== this.#ready) {
      move(lane, this.#ready, rank, turn);
    } else if (rank !== place.rank || turn !== undefined) {
      move(lane, this.#ready, rank, Math.min(place.order, turn ?? Infinity));
    }
  }

  /** Sends a lane that was just served behind the others of its priority. */
  endTurn(lane: Lane): void {
    if (this.#byKey.size > 0) leave(lane.place);
    this.file(lane);
  }

  /** Sets aside the lanes that their own limits block, and returns the first call that they allow, or can never allow. */
  bringUpNext(now: number): LimiterCall | undefined {
    while (this.#asleep.first && this.#asleep.first.rank <= now + TOLERANCE) this.file(this.#asleep.first.item);
    while (this.#ready.first) {
      const lane = this.#ready.first.item;
      const call = lane.calls.first?.item as LimiterCall;
      const weight = weightOf(call);
      const hasSlot = lane.freeSlots > 0;
      if (hasSlot) lane.expect(weight, now);
      const opensAt = hasSlot ? lane.opensAt(weight, now) : Infinity;
      if (opensAt === 0 || lane.tooSmallFor(weight)) return call;
      if (opensAt < Infinity) move(lane, this.#asleep, opensAt);
      else leave(lane.place);
    }
    return undefined;
  }

  setLimits(perKey: Limits, now: number): void {
    if (perKey === this.#perKey) return;
    this.#perKey = perKey;
    this.#changeAll(lane => lane.setLimits(perKey, now));
  }

  /** Ranks the `waiting` calls anew, if this is a change. */
  setAging(aging: number | undefined, waiting: Iterable<LimiterCall>, now: number): void {
    if (aging === this.#aging) return;
    this.#aging = aging;
    for (const call of waiting) if (call.state === 'queued') this.join(call, now);
  }

  reset(): void {
    this.#changeAll(lane => lane.reset());
  }

  #changeAll(change: (lane: Lane) => void): void {
    this.#forgetLapsed();
    for (const lane of this.#byKey.values()) {
      change(lane);
      this.file(lane);
    }
  }

  #fileEmpty(lane: Lane): void {
    leave(lane.place);
    if (lane === this.#keyless || !lane.isIdle || lane.slotsTaken > 0) return;
    // A late `setWeight` may bring a lane that was forgotten.
    if (this.#byKey.get(lane.key) !== lane) return;
    const now = this.#clock.now();
    const lapsesAt = lane.lapsesAt();
    if (lapsesAt > now) move(lane, this.#idle, lapsesAt);
    else this.#byKey.delete(lane.key);
  }

  #forgetLapsed(): void {
    while (this.#idle.first && this.#idle.first.rank <= this.#clock.now()) {
      this.#byKey.delete(this.#idle.first.item.key);
      leave(this.#idle.first);
    }
  }
}

function move(lane: Lane, queue: RankedQueue<Lane>, rank: number, turn?: number): void {
  leave(lane.place);
  lane.place = queue.add(lane, rank, turn);
}
