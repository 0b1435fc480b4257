import { Chain } from '../../support/chain.js';
import type { Cancel, Clock } from '../../support/clock.js';
import { defer, nextMicrotask } from '../../support/defer.js';
import type { HttpRequest } from '../request.js';

/** A write waits for an earlier one's answer this long, or for as long as it was made after it. So a hung one stops no other. */
const LEAST_WAIT = 2000;

/** The PUTs, PATCHes and DELETEs to one URL that have not ended. Each chain is in the order of their calls. */
class Resource {
  count = 0;
  /** The number of the latest write that has gone out, and the one to tell when another does. */
  latestSent = 0;
  latest: Write | undefined;
  readonly unsent = new Chain<Write>();
  readonly inFlight = new Chain<Write>();

  constructor(
    readonly clock: Clock,
    readonly forget: () => void,
  ) {}

  noteSent(number: number, write?: Write): void {
    if (this.latestSent >= number) return;
    const earlier = this.latest;
    [this.latestSent, this.latest] = [number, write];
    earlier?.owner.onOvertaken();
  }
}

/** One PUT, PATCH or DELETE, from its call until its end. */
export class Write {
  prev: Write | undefined;
  next: Write | undefined;
  /** Unset between an answer and the next attempt. */
  #chain: Chain<Write> | undefined;
  /** Whether it goes out later than it would have without us, as any retry does. */
  #isDelayed = false;
  #recall: (() => void) | undefined;
  #cancelTimer: Cancel | undefined;
  #sentAt = 0;
  readonly #madeAt: number;

  /** The `owner` hears if it is overtaken after it has gone out. */
  constructor(
    readonly number: number,
    readonly resource: Resource,
    readonly owner: { onOvertaken(): void },
  ) {
    this.#madeAt = resource.clock.now();
    this.#chain = resource.unsent;
    resource.unsent.push(this);
    resource.count++;
  }

  /** Whether a write to its URL that was made later has gone out. */
  get isOvertaken(): boolean {
    return this.resource.latestSent > this.number;
  }

  /** Two writes overlap only if we delayed neither. One that waits for a retry is overtaken instead. */
  get mustWait(): boolean {
    return this.#wait > 0;
  }

  /** Calls `recall` once it need not wait. */
  hold(recall: () => void): void {
    this.#recall = recall;
    this.#review();
  }

  noteDelayed(): void {
    this.#isDelayed = true;
  }

  noteSent(): void {
    this.#isDelayed ||= !this.#chain;
    this.#sentAt = this.resource.clock.now();
    this.#moveTo(this.resource.inFlight);
    this.resource.noteSent(this.number, this);
  }

  /** Its attempt is over, in whatever way. */
  noteAnswered(): void {
    this.#moveTo(undefined);
  }

  end(): void {
    const { resource } = this;
    if (resource.latest === this) resource.latest = undefined;
    this.#recall = undefined;
    this.#cancelTimer?.();
    this.#moveTo(undefined);
    if (--resource.count === 0) resource.forget();
  }

  /** How long it must still wait, if nothing is answered. Of those in flight, the last is waited for longest. */
  get #wait(): number {
    const { unsent, inFlight, clock } = this.resource;
    const earlier = inFlight.last;
    if (this.#chain !== unsent) return 0;
    if (this.prev) return Infinity;
    if (!earlier || !(earlier.#isDelayed || this.#isDelayed)) return 0;
    return earlier.#sentAt + Math.max(LEAST_WAIT, this.#madeAt - earlier.#madeAt) - clock.now();
  }

  #moveTo(chain: Chain<Write> | undefined): void {
    const { unsent, clock } = this.resource;
    this.#chain?.remove(this);
    this.#chain = chain;
    chain?.push(this);
    // Not at once, since the next may be about to be cancelled with this one.
    const { first } = unsent;
    if (first && first.#recall) defer(clock, nextMicrotask, () => first.#review());
  }

  #review(): void {
    const [recall, wait] = [this.#recall, this.#wait];
    this.#cancelTimer?.();
    this.#cancelTimer = recall && wait > 0 ? this.resource.clock.after(wait, () => this.#review()) : undefined;
    if (wait > 0) return;
    this.#recall = undefined;
    recall?.();
  }
}

/** Knows in which order writes to a URL were made, so that neither a retry nor a delay undoes later work. */
export class Writes {
  #made = 0;
  readonly #byUrl = new Map<string, Resource>();

  constructor(readonly clock: Clock) {}

  /** A POST waits for nothing and is never overtaken, so its number is all that it needs. */
  takeNumber(): number {
    return ++this.#made;
  }

  begin(request: HttpRequest, owner: Write['owner']): Write {
    const id = idOf(request);
    const resource = this.#byUrl.get(id) ?? new Resource(this.clock, () => this.#byUrl.delete(id));
    this.#byUrl.set(id, resource);
    return new Write(this.takeNumber(), resource, owner);
  }

  /** For a write that has only a number, or that goes out as it is made. */
  noteSent(request: HttpRequest, number = this.takeNumber()): void {
    if (this.#byUrl.size > 0) this.#byUrl.get(idOf(request))?.noteSent(number);
  }
}

function idOf({ url }: HttpRequest): string {
  return url.origin + url.pathname + url.search;
}
