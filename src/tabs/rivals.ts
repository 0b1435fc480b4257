import { OVERALL } from '../support/key-text.js';
import { LINGER, type Books } from './books.js';
import { CLAIMED, GRANTED, WANTED, type StoredPermit, type TabRow } from './format.js';
import type { Session } from './session.js';

/** A tab that has not taken its turn by then is sent a message, since timers are slow in the background. */
const ROUSE_AFTER = 20;

/** The budget that stands in a permit's way, and for how many ms. */
export type Obstacle = [scope: string, wait: number];

interface Rival {
  row: TabRow;
  /** Once its lock is free: the latest date at which it can have gone. */
  goneBy?: number;
  /** When it first stood in the way, with its row's `version` and its permit's `since` then. */
  doubt?: { at: number; version: number; since?: number; isRoused?: boolean };
}

const permitsOf = (rivals: Rival[]): StoredPermit[] => rivals.flatMap(({ row }) => row.permits ?? []);

const comesBefore = (permit: StoredPermit, since: number): boolean =>
  permit.phase === WANTED ? permit.since < since : permit.phase === CLAIMED;

/**
 * The other busy tabs. What they were granted counts until they are gone. What they have only claimed, or have wanted
 * for longer, counts while they show signs of life: a frozen tab must not keep the rest waiting.
 */
export class Rivals {
  #rivals: Rival[] = [];
  #session: Session | undefined;
  readonly #books: Books;
  readonly #onGone: () => void;

  constructor(books: Books, onGone: () => void) {
    this.#books = books;
    this.#onGone = onGone;
  }

  get granted(): StoredPermit[] {
    return permitsOf(this.#rivals).filter(permit => permit.phase >= GRANTED);
  }

  get areWaiting(): boolean {
    return permitsOf(this.#rivals).some(permit => permit.phase < GRANTED);
  }

  /** A row must be read after its tab has gone, to be sure that it is the last. */
  get gone(): Rival[] {
    return this.#rivals.filter(rival => rival.goneBy);
  }

  /** Whether no other tab has a claim open, or has waited longer. */
  isFirst({ since }: StoredPermit): boolean {
    return !permitsOf(this.#rivals).some(permit => comesBefore(permit, since));
  }

  /** Catches up with the books. */
  async update(session: Session, goneBeforeRead: readonly Rival[]): Promise<void> {
    const known = session === this.#session ? this.#rivals : [];
    const rivals: Rival[] = [];
    for (const row of this.#books.tabs) {
      if (!row.permits) continue;
      const old = known.find(each => each.row.id === row.id);
      const rival = Object.assign(old ?? {}, { row }) as Rival;
      const goneBy = (date: number): void => {
        rival.goneBy = Math.min(date, Date.now());
        this.#onGone();
      };
      rivals.push(rival);
      if (goneBeforeRead.includes(rival)) {
        this.#books.settle(row, rival.goneBy as number);
        this.#onGone();
      } else if (!old && (await session.watch(row.id, () => goneBy(Infinity)))) {
        // Nobody saw it go, and that may have been days ago.
        goneBy(row.at + LINGER);
      }
    }
    this.#rivals = rivals;
    this.#session = session;
  }

  /** Silence is judged as of `asOf`, by `performance.now()`. To grant on it, pass a time before the last read. */
  obstacleTo({ scope, weight, since }: StoredPermit, own: readonly StoredPermit[], asOf: number): Obstacle | undefined {
    const books = this.#books;
    const granted = own.concat(this.granted);
    const beside = (permits: StoredPermit[]): Obstacle | undefined =>
      [...new Set([scope, OVERALL])]
        .map((each): Obstacle => [each, books.waitFor(each, weight, permits)])
        .find(([, ms]) => ms > 0);
    const firm = beside(granted);
    if (firm || !this.areWaiting) return firm;

    const isAhead = (permit: StoredPermit): boolean =>
      comesBefore(permit, since) &&
      (permit.phase === CLAIMED || permit.scope === OVERALL || !books.waitFor(permit.scope, permit.weight, granted));
    const awake = this.#rivals.filter(rival => {
      const { row, doubt } = rival;
      const first = row.permits?.find(isAhead);
      if (!first || !doubt) return first;
      const hasExpired = asOf >= doubt.at + row.patience;
      if (hasExpired && doubt.version === row.version) return false;
      if (hasExpired || doubt.since !== first.since) rival.doubt = undefined;
      return true;
    });
    const obstacle = beside([...granted, ...permitsOf(awake).filter(isAhead)]);
    if (!obstacle) return undefined;
    for (const rival of awake) {
      const { version, patience, permits } = rival.row;
      const doubt = (rival.doubt ??= { at: performance.now(), version, since: permits?.find(isAhead)?.since });
      if (!doubt.isRoused && asOf >= doubt.at + ROUSE_AFTER) {
        doubt.isRoused = true;
        this.#session?.announce();
      }
      obstacle[1] = Math.min(obstacle[1], doubt.at + (doubt.isRoused ? patience : ROUSE_AFTER) - asOf);
    }
    return obstacle;
  }
}
