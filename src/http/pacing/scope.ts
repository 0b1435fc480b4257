import { hasAll, inCommon, type Traits } from './traits.js';

/** So many requests of one route show that a limit is for the route, and not for each id. */
const FOR_ROUTE = 3;

/** So many with the same credentials show that it is for all that they have in common, such as a folder. */
const FOR_COMMON = 4;

/** So many refused scouts show that it is for the whole origin. */
const FOR_ORIGIN = 5;

const MOST_REMEMBERED = 32;

/**
 * The requests that one limit is shown to cover. It starts as those that are just like the one that met it, and widens
 * as others meet it too, but never so far as to take in one that was served meanwhile.
 */
export class Scope {
  /** A request is covered if it has all the traits of any one. */
  #patterns: ReadonlySet<string>[] = [];
  /** Requests that met the limit while they were outside. */
  #met: Traits[] = [];
  /** The routes and the credentials of all that met it. */
  readonly #names = new Set<string>();
  #bodies = new Set<unknown>([undefined]);
  #served: Traits[] = [];
  #refusedScouts = 0;
  #isMetAtRoot = false;

  /** Whether some request is known to be outside. */
  get isPartial(): boolean {
    return this.#served.length > 0;
  }

  /** How many more refusals may go on checking covered requests. The last is kept for one outside. */
  get checksLeft(): number {
    return FOR_ORIGIN - 1 - this.#refusedScouts;
  }

  /** A route that has been served, and never refused, is exempt. */
  covers(traits: Traits): boolean {
    return this.#fits(traits) && (this.hasMet(traits) || !this.#served.some(({ route }) => route === traits.route));
  }

  /** Whether the route itself has met the limit. */
  hasMet({ route }: Traits): boolean {
    return this.#names.has(route);
  }

  /** Whether the same user has met it. A body may name another, as a login's does. */
  hasMetUser(traits: Traits): boolean {
    return this.#names.has(traits.credentials) && this.#bodies.has(traits.body);
  }

  /** Whether it covers both this request and one with other credentials. */
  spansUsers(traits: Traits): boolean {
    return this.covers(traits) && this.#met.some(({ credentials }) => credentials !== traits.credentials);
  }

  /** Whether it differs from all that met the limit, in its route or its body. */
  isInDoubt(traits: Traits): boolean {
    return !this.#bodies.has(traits.body) || !(this.#isMetAtRoot || this.hasMet(traits));
  }

  noteMet(traits: Traits, wasScout: boolean): void {
    if (this.#names.size < 2 * MOST_REMEMBERED) this.#names.add(traits.route).add(traits.credentials);
    if (this.#bodies.size < MOST_REMEMBERED) this.#bodies.add(traits.body);
    this.#isMetAtRoot ||= !!traits.isRoot;
    if (wasScout) this.#refusedScouts++;
    if (this.#fits(traits)) return;
    this.#met = [...this.#met, traits].slice(-MOST_REMEMBERED);
    this.#add(traits.all);
    const sameUser = this.#met.filter(({ credentials }) => credentials === traits.credentials);
    const sameRoute = sameUser.filter(({ route }) => route === traits.route);
    if (sameRoute.length >= FOR_ROUTE) this.#widenTo(sameRoute.map(({ all }) => all).reduce(inCommon));
    if (sameUser.length >= FOR_COMMON) this.#widenTo(sameUser.map(({ all }) => all).reduce(inCommon));
    if (wasScout && this.#refusedScouts >= FOR_ORIGIN) this.#widenTo(new Set());
  }

  noteServed(traits: Traits): void {
    if (this.#served.length < MOST_REMEMBERED) this.#served.push(traits);
  }

  /** For a new pause. A bucket that refills lets a request through by luck, which must not count for ever. */
  forgetScouts(): void {
    this.#served = [];
    this.#bodies = new Set([undefined]);
    this.#refusedScouts = 0;
  }

  #fits(traits: Traits): boolean {
    return this.#patterns.some(pattern => hasAll(traits, pattern));
  }

  #widenTo(pattern: ReadonlySet<string>): void {
    if (!this.#served.some(traits => hasAll(traits, pattern))) this.#add(pattern);
  }

  #add(pattern: ReadonlySet<string>): void {
    const others = this.#patterns.filter(other => inCommon(pattern, other).size < pattern.size);
    this.#patterns = [...others, pattern].slice(-MOST_REMEMBERED);
  }
}
