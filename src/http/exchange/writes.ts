import type { Cancel, Clock } from '../../support/clock.js';
import { ignore } from '../../support/ignore.js';
import { canBeOvertaken, type HttpRequest } from '../request.js';

/** A write waits for an earlier one's answer this long, or for as long as it was made after it. So a hung one stops no other. */
const LEAST_WAIT = 2000;

/** The writes to one URL. */
interface Resource {
  readonly clock: Clock;
  /** The number of the latest write that has gone out, and its callback until it ends. */
  latestSent: number;
  onOvertaken?: () => void;
  /** Those that have not ended, oldest first. */
  readonly writes: Set<Write>;
}

/** One write, from its call until its end. */
export class Write {
  #state: 'unsent' | 'in flight' | 'answered' = 'unsent';
  /** Whether it goes out later than it would have without us, as any retry does. */
  #isDelayed = false;
  #recall: (() => void) | undefined;
  #cancelTimer: Cancel | undefined;
  #sentAt = 0;
  readonly #madeAt: number;
  readonly #number: number;
  readonly #keepsOrder: boolean;
  readonly #resource: Resource;
  readonly #onOvertaken: () => void;
  readonly #onEnd: () => void;

  constructor(number: number, keepsOrder: boolean, resource: Resource, onOvertaken: () => void, onEnd: () => void) {
    this.#madeAt = resource.clock.now();
    this.#number = number;
    this.#keepsOrder = keepsOrder;
    this.#resource = resource;
    this.#onOvertaken = onOvertaken;
    this.#onEnd = onEnd;
    resource.writes.add(this);
  }

  /** Whether a write to its URL that was made later has gone out. */
  get isOvertaken(): boolean {
    return this.#resource.latestSent > this.#number;
  }

  /** Two writes overlap only if we delayed neither. One that waits for a retry is overtaken instead. */
  get mustWait(): boolean {
    return this.#wait > 0;
  }

  /** Calls `recall` once it need not wait. */
  hold(recall: () => void): void {
    this.#recall = recall;
    this.#setTimer();
  }

  noteDelayed(): void {
    this.#isDelayed = true;
  }

  noteSent(): void {
    const resource = this.#resource;
    this.#isDelayed ||= this.#state === 'answered';
    this.#state = 'in flight';
    this.#sentAt = resource.clock.now();
    this.#recallNext();
    if (resource.latestSent >= this.#number) return;
    resource.latestSent = this.#number;
    const tellEarlier = resource.onOvertaken;
    resource.onOvertaken = this.#onOvertaken;
    tellEarlier?.();
  }

  /** Its attempt is over, in whatever way. */
  noteAnswered(): void {
    this.#state = 'answered';
    this.#recallNext();
  }

  readonly end = (): void => {
    const resource = this.#resource;
    if (resource.latestSent === this.#number) resource.onOvertaken = undefined;
    resource.writes.delete(this);
    this.#cancelTimer?.();
    this.#onEnd();
    this.#recallNext();
  };

  /** How long it must still wait for earlier writes, if they are not answered. */
  get #wait(): number {
    if (!this.#keepsOrder) return 0;
    const now = this.#resource.clock.now();
    let wait = 0;
    for (const earlier of this.#resource.writes) {
      if (earlier === this) break;
      if (!earlier.#keepsOrder || earlier.#state === 'answered') continue;
      if (earlier.#state === 'unsent') return Infinity;
      if (!earlier.#isDelayed && !this.#isDelayed) continue;
      wait = Math.max(wait, earlier.#sentAt + Math.max(LEAST_WAIT, this.#madeAt - earlier.#madeAt) - now);
    }
    return wait;
  }

  #setTimer(): void {
    const wait = this.#wait;
    this.#cancelTimer?.();
    this.#cancelTimer = wait > 0 ? this.#resource.clock.after(wait, () => this.#recallNext()) : undefined;
  }

  #recallNext(): void {
    if (this.#resource.writes.size === 0) return;
    // Not at once, since the next may be about to be cancelled with this one.
    void Promise.resolve().then(() => {
      for (const write of this.#resource.writes) {
        const recall = write.#recall;
        if (!recall) continue;
        write.#setTimer();
        if (write.mustWait) return;
        write.#recall = undefined;
        recall();
      }
    });
  }
}

/** Knows in which order writes to a URL were made, so that neither a retry nor a delay undoes later work. */
export class Writes {
  #made = 0;
  readonly #byUrl = new Map<string, Resource>();
  readonly #clock: Clock;

  constructor(clock: Clock) {
    this.#clock = clock;
  }

  /** For a write that goes out at once, and only once. */
  noteUnthrottled(url: URL): void {
    const write = this.#begin(url, false, ignore);
    write.noteSent();
    write.end();
  }

  /** `onOvertaken` is called if that happens after this write has gone out. */
  begin(request: HttpRequest, onOvertaken: () => void): Write {
    return this.#begin(request.url, canBeOvertaken(request), onOvertaken);
  }

  #begin(url: URL, keepsOrder: boolean, onOvertaken: () => void): Write {
    const id = url.origin + url.pathname + url.search;
    const resource: Resource = this.#byUrl.get(id) ?? { clock: this.#clock, latestSent: 0, writes: new Set() };
    this.#byUrl.set(id, resource);
    return new Write(++this.#made, keepsOrder, resource, onOvertaken, () => {
      if (resource.writes.size === 0) this.#byUrl.delete(id);
    });
  }
}
