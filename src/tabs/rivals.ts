import { OVERALL } from '../support/key-text.js';
import { LINGER, type Books } from './books.js';
import { holdsSlot, type TabRow, type Ticket } from './format.js';
import type { Presence } from './presence.js';

/** A tab that has not taken its turn by then is sent a message, since timers are slow in the background. */
const ROUSE_AFTER = 20;

interface Rival {
  row: TabRow;
  /** Once its lock is free: the latest date at which it can have gone. */
  goneBy?: number;
  turn?: Turn;
}

/** The time that a rival is given to use a ticket which is ahead of ours. */
interface Turn {
  /** By `performance.now()`. */
  readonly beganAt: number;
  /** Of the rival's row when the turn began. */
  readonly version: number;
  /** Of that ticket. */
  readonly since: number;
  readonly isRoused: boolean;
}

/** The budget that stands in a ticket's way, and for how many ms. */
export interface Obstacle {
  readonly scope: string;
  readonly wait: number;
  /** The rivals that go first, if it is they who fill the budget. */
  readonly turns?: ReadonlyMap<Rival, Turn>;
}

const ticketsOf = (rivals: readonly Rival[]): Ticket[] => rivals.flatMap(({ row }) => row.tickets ?? []);

const comesBefore = (ticket: Ticket, since: number): boolean =>
  ticket.phase === 'wanted' ? ticket.since < since : ticket.phase === 'claimed';

/** The turn that a rival has at `asOf` for its ticket `first`. One that was silent for a whole turn gets no other. */
function turnOf({ row, turn }: Rival, first: Ticket, asOf: number): Turn | undefined {
  if (turn) {
    const isOver = asOf >= turn.beganAt + row.maxSilence;
    if (isOver && turn.version === row.version) return undefined;
    if (!isOver && turn.since === first.since) {
      return { ...turn, isRoused: turn.isRoused || asOf >= turn.beganAt + ROUSE_AFTER };
    }
  }
  return { beganAt: performance.now(), version: row.version, since: first.since, isRoused: false };
}

/**
 * The other busy tabs. What they were granted counts until they are gone. What they have only claimed, or have wanted
 * for longer, counts while they show signs of life: a frozen tab must not keep the rest waiting.
 */
export class Rivals {
  #rivals: Rival[] = [];
  /** The one that watches their locks. */
  #presence: Presence | undefined;
  readonly #books: Books;
  readonly #onGone: () => void;

  constructor(books: Books, onGone: () => void) {
    this.#books = books;
    this.#onGone = onGone;
  }

  get granted(): Ticket[] {
    return ticketsOf(this.#rivals).filter(holdsSlot);
  }

  /** The slots that the living hold, or may have granted themselves since they wrote. */
  get taken(): Ticket[] {
    return ticketsOf(this.#rivals.filter(rival => !rival.goneBy)).filter(ticket => ticket.phase !== 'wanted');
  }

  get areWaiting(): boolean {
    return !ticketsOf(this.#rivals).every(holdsSlot);
  }

  get goneIds(): string[] {
    return this.#rivals.filter(rival => rival.goneBy).map(rival => rival.row.id);
  }

  /** Whether no other tab has a claim open, or has waited longer. */
  isFirst({ since }: Ticket): boolean {
    return !ticketsOf(this.#rivals).some(ticket => comesBefore(ticket, since));
  }

  /** Silence is judged as of `asOf`, by `performance.now()`. To grant on it, pass a time before the last read. */
  obstacleTo(ticket: Ticket, own: readonly Ticket[], asOf: number): Obstacle | undefined {
    const granted = own.concat(this.granted);
    const firm = this.#obstacleBeside(ticket, granted);
    if (firm || !this.areWaiting) return firm;

    // A want that its own key holds back is in nobody's way.
    const isAhead = (other: Ticket): boolean =>
      comesBefore(other, ticket.since) &&
      (other.phase === 'claimed' ||
        other.scope === OVERALL ||
        !this.#books.waitFor(other.scope, other.weight, granted));
    const turns = new Map<Rival, Turn>();
    for (const rival of this.#rivals) {
      const first = rival.row.tickets?.find(isAhead);
      const turn = first && turnOf(rival, first, asOf);
      if (turn) turns.set(rival, turn);
    }
    const obstacle = this.#obstacleBeside(ticket, granted.concat(ticketsOf([...turns.keys()]).filter(isAhead)));
    if (!obstacle) return undefined;
    const nextLooks = [...turns].map(
      ([{ row }, turn]) => turn.beganAt + (turn.isRoused ? row.maxSilence : ROUSE_AFTER),
    );
    return { scope: obstacle.scope, wait: Math.min(obstacle.wait, Math.min(...nextLooks) - asOf), turns };
  }

  /** Starts the turns of the rivals that go first, and rouses those that are late. */
  giveWay({ turns }: Obstacle): void {
    for (const [rival, turn] of turns ?? []) {
      if (turn.isRoused && !rival.turn?.isRoused) this.#presence?.announce();
      rival.turn = turn;
    }
  }

  /** Catches up with the books. Only a row that was read after its tab had gone is sure to be its last. */
  async update(presence: Presence, goneBeforeRead: readonly string[]): Promise<void> {
    const known = presence === this.#presence ? this.#rivals : [];
    const rivals: Rival[] = [];
    for (const row of this.#books.busyTabs) {
      const rival = known.find(each => each.row.id === row.id);
      if (rival) rival.row = row;
      if (rival?.goneBy && goneBeforeRead.includes(row.id)) {
        this.#books.settle(row, rival.goneBy);
        this.#onGone();
      }
      rivals.push(rival ?? (await this.#watch(presence, row)));
    }
    this.#rivals = rivals;
    this.#presence = presence;
  }

  async #watch(presence: Presence, row: TabRow): Promise<Rival> {
    const rival: Rival = { row };
    const markGone = (date: number): void => {
      rival.goneBy = date;
      this.#onGone();
    };
    const wasGone = await presence.watch(row.id, () => markGone(Date.now()));
    // Nobody saw it go, and that may have been days ago.
    if (wasGone) markGone(Math.min(row.at + LINGER, Date.now()));
    return rival;
  }

  #obstacleBeside(ticket: Ticket, others: readonly Ticket[]): Obstacle | undefined {
    for (const scope of new Set([ticket.scope, OVERALL])) {
      const wait = this.#books.waitFor(scope, ticket.weight, others);
      if (wait > 0) return { scope, wait };
    }
    return undefined;
  }
}
