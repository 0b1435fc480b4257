import { controlsOf } from '../../limiter/adapters.js';
import type { Limiter } from '../../limiter/limiter.js';
import type { Clock } from '../../support/clock.js';
import { leave, RankedQueue, type Place } from '../../support/ranked-queue.js';
import { Pacer } from './pacer.js';

interface Entry {
  readonly pacer: Pacer;
  place?: Place<Entry>;
}

/** The pacers of one limiter. An idle key needs no timer: a later request forgets it. */
export class Pacers {
  readonly #byOrigin = new Map<unknown, Entry>();
  /** Apart from the origins, since a user's key may be an origin too, and still pauses as a whole. */
  readonly #byOwnKey = new Map<unknown, Entry>();
  readonly #idle = new RankedQueue<Entry>();
  readonly #clock: Clock;

  constructor(readonly limiter: Limiter) {
    this.#clock = controlsOf(limiter).clock;
  }

  /** Finds or makes the key's pacer, to be used at once. */
  open(key: unknown, isWhole: boolean): Pacer {
    const now = this.#clock.now();
    for (let due; (due = this.#idle.first) && due.rank <= now;) this.#forget(due.item);
    const entries = this.#entries(isWhole);
    const found = entries.get(key);
    if (found) return found.pacer;
    const entry: Entry = {
      pacer: new Pacer(this.limiter, key, isWhole, lapsesAt => this.#keepUntil(entry, lapsesAt)),
    };
    entries.set(key, entry);
    // One that a redirect only passes through is never used.
    entry.place = this.#idle.add(entry, now);
    return entry.pacer;
  }

  #entries(isWhole: boolean): Map<unknown, Entry> {
    return isWhole ? this.#byOwnKey : this.#byOrigin;
  }

  #keepUntil(entry: Entry, lapsesAt: number): void {
    if (lapsesAt <= this.#clock.now()) return this.#forget(entry);
    leave(entry.place);
    entry.place = this.#idle.add(entry, lapsesAt);
  }

  #forget(entry: Entry): void {
    const { pacer, place } = entry;
    const entries = this.#entries(pacer.isWhole);
    leave(place);
    if (pacer.isIdle && entries.get(pacer.key) === entry) entries.delete(pacer.key);
  }
}
