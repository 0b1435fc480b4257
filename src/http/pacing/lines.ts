import type { Cancel, Clock } from '../../support/clock.js';
import { leave, RankedQueue, type Place } from '../../support/ranked-queue.js';
import type { HeldTurn } from '../../task/call.js';

/** Something that requests wait behind. */
export interface Barrier {
  /** How many may pass now. */
  room(now: number): number;
  /** When time alone will next change that. */
  changesAt(now: number): number;
}

/** Why a request must wait. */
export interface Obstacle {
  readonly barrier: Barrier;
  /** Set if it is only presumed to apply: the time at which the request stops waiting for it. */
  readonly presumedUntil?: number;
}

/** Enough to keep a store busy. Each that leaves makes way for the next, so a long line is never walked. */
const MOST_RECALLED = 16;

interface Line {
  readonly held: RankedQueue<Hold>;
  /** They are back in the limiter's queue, and have yet to start. */
  recalled: number;
}

interface Hold {
  readonly turn: HeldTurn;
  readonly line: Line;
  place?: Place<Hold>;
}

/** The requests that are held, in one line for each barrier, in the limiter's order. */
export class Lines<Request> {
  readonly #byBarrier = new Map<Barrier, Line>();
  readonly #holds = new Map<Request, Hold>();
  /** Those held on a presumption, with the timer that ends it. */
  readonly #presumed = new Map<Request, Cancel>();

  constructor(
    readonly clock: Clock,
    readonly onTimeUp: (request: Request) => void,
  ) {}

  get isEmpty(): boolean {
    return this.#holds.size === 0;
  }

  hold(request: Request, turn: HeldTurn, { barrier, presumedUntil }: Obstacle): void {
    this.remove(request);
    const line = this.#byBarrier.get(barrier) ?? { held: new RankedQueue(), recalled: 0 };
    const hold: Hold = { turn, line };
    hold.place = line.held.add(hold, turn.rank, turn.order);
    this.#byBarrier.set(barrier, line);
    this.#holds.set(request, hold);
    if (presumedUntil === undefined) return;
    const cancel = this.clock.after(Math.ceil(presumedUntil - this.clock.now()), () => this.onTimeUp(request));
    this.#presumed.set(request, cancel);
  }

  remove(request: Request): void {
    const hold = this.#holds.get(request);
    if (!hold) return;
    this.#holds.delete(request);
    this.#presumed.get(request)?.();
    this.#presumed.delete(request);
    if (hold.place?.queue) leave(hold.place);
    else hold.line.recalled--;
  }

  /** Sends a request back to the limiter's queue, to be looked at again. */
  release(request: Request): void {
    const hold = this.#holds.get(request);
    this.remove(request);
    hold?.turn.recall();
  }

  releasePresumed(): void {
    for (const request of [...this.#presumed.keys()]) this.release(request);
  }

  /** Recalls as many as each barrier has room for. Returns when to do so again. */
  recall(now: number): number {
    let next = Infinity;
    for (const [barrier, line] of this.#byBarrier) {
      const room = Math.min(barrier.room(now), MOST_RECALLED);
      for (let first; line.recalled < room && (first = line.held.first); line.recalled++) {
        leave(first);
        first.item.turn.recall();
      }
      // With room to spare, the line waits only for the limiter.
      if (line.held.first && room < MOST_RECALLED) next = Math.min(next, barrier.changesAt(now));
      if (!line.held.first && line.recalled === 0) this.#byBarrier.delete(barrier);
    }
    return next;
  }
}
