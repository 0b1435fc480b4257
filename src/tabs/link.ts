import type { LimiterEvent } from '../limiter/events.js';
import type { Remaining } from '../limiter/limits.js';
import type { PermitRequest, SharedLimits, StoreHost, StoreLink } from '../limiter/store/store.js';
import { StoreError } from '../support/errors/store-error.js';
import { ignore } from '../support/ignore.js';
import { keyText, OVERALL } from '../support/key-text.js';
import { Books } from './books.js';
import { Exchanger } from './exchanger.js';
import { holdsSlot, NAME, newId, type Ticket } from './format.js';
import { OwnTickets, type OwnTicket } from './own-tickets.js';
import type { Presence } from './presence.js';
import { Rivals, type Obstacle } from './rivals.js';
import { now } from './wall-clock.js';
import { Wants } from './wants.js';

/** For how long a frozen tab can keep the others waiting. It grows for a tab that is too slow to claim within it. */
const MAX_SILENCE = 500;
/** A claim is written this many ms before it is due, or the database's delay would widen every gap between starts. */
const LEAD = 15;
const LARGEST_BATCH = 128;
/** While other tabs wait too, they take turns a few tickets at a time. */
const SHARED_BATCH = 4;

export const TABS = { store: NAME, place: 'IndexedDB' };

export const storeError = (problem: StoreError['problem'], cause?: unknown): StoreError =>
  new StoreError(problem, cause, TABS);

/**
 * Serves one limiter. No tab waits long for another to run, since that one may be frozen. A tab writes its claims and
 * reads everybody's in one transaction, keeps those that fit beside what was there before, and withdraws the rest.
 */
export class TabLink implements StoreLink {
  #limits!: SharedLimits;
  #maxSilence = MAX_SILENCE;
  /** How many more claims the next exchange takes. */
  #room = LARGEST_BATCH;
  #isClosed = false;
  /** Of the last exchange that was read. */
  #presence: Presence | undefined;
  #endSleep = ignore;
  /** The callers of `remaining`. Each is given the tickets that hold slots, or nothing in an outage. */
  readonly #readers: ((granted?: Ticket[]) => void)[] = [];
  readonly #exchanger: Exchanger;
  readonly #books: Books;
  readonly #own: OwnTickets;
  readonly #rivals: Rivals;
  readonly #wants: Wants;
  readonly #host: StoreHost;

  constructor(name: string, host: StoreHost) {
    const report = (event: LimiterEvent): void => host.atomically(() => host.report(event));
    const isIdle = (): boolean => this.#own.isEmpty && !this.#readers.length && !host.waiting(undefined);
    const exchanger = new Exchanger(name, {
      isIdle,
      row: () => ({
        maxSilence: this.#maxSilence,
        limits: this.#limits,
        tickets: [...this.#own.all, ...this.#wants.published],
      }),
      exchange: presence => this.#exchange(presence),
      onLost: () => {
        if (!isIdle()) exchanger.ask();
      },
      onAnnouncement: () => {
        this.#endSleep();
        if (!this.#wants.isEmpty || host.waiting(undefined)) exchanger.ask();
      },
      onOutage: () => {
        for (const answer of this.#readers.splice(0)) answer();
        host.atomically(() => this.#goOn(this.#own.claims));
      },
      report,
    });
    this.#host = host;
    this.#exchanger = exchanger;
    this.#wants = new Wants(host);
    this.#books = new Books({ stage: change => exchanger.stage(change), report, onReset: () => host.forget() });
    this.#own = new OwnTickets(this.#books, () => exchanger.tell());
    this.#rivals = new Rivals(this.#books, () => exchanger.ask());
  }

  get hasRoom(): boolean {
    return this.#room > 0;
  }

  configure(limits: SharedLimits): void {
    this.#limits = limits;
    // Until the others hear of the change, the old limits go on binding them.
    if (this.#exchanger.hasRow) this.#exchanger.tell();
  }

  checkKey(key: unknown): void {
    keyText(NAME, key);
  }

  request(request: PermitRequest): void {
    const scope = keyText(NAME, request.key);
    const earlier = this.#wants.take(scope);
    // After the clock was set back, a date ahead would lose its turn to every newcomer.
    const since = Math.min(earlier?.since ?? Infinity, Date.now());
    const ticket: OwnTicket = { id: newId(), scope, weight: request.weight, since, phase: 'wanted', request };

    const obstacle = this.#foreseeObstacle(ticket);
    if (obstacle) this.#rivals.giveWay(obstacle);
    if (obstacle && obstacle.wait > 0) {
      if (!earlier) this.#exchanger.ask();
      this.#wants.sleep(ticket, obstacle.scope, obstacle.wait);
      return;
    }

    this.#exchanger.ask();
    if (this.#exchanger.isInOutage) {
      // The limiter has applied its own limits already.
      this.#own.put(ticket, 'granted');
      this.#own.lease(ticket);
    } else {
      this.#own.put(ticket, 'claimed');
      this.#room--;
    }
  }

  pauseFor(key: unknown, duration: number): void {
    const scope = keyText(NAME, key);
    this.#exchanger.stage({ type: 'pause', id: `pause:${newId()}`, at: Date.now(), scope, duration });
    this.#exchanger.tell();
  }

  afterRound(): void {
    this.#wants.afterRound();
    // Even calls that the limiter itself holds back need a presence, to hear of a reset.
    this.#exchanger.followClient();
  }

  async remaining(key: unknown): Promise<Remaining | undefined> {
    const scope = keyText(NAME, key);
    if (this.#isClosed) throw storeError('closed');
    this.#exchanger.ask();
    if (this.#exchanger.isInOutage) return undefined;
    return new Promise(resolve => {
      this.#readers.push(granted => resolve(granted && this.#books.remaining(scope, granted, this.#limits)));
    });
  }

  flush(): Promise<void> {
    this.afterRound();
    return this.#exchanger.flush();
  }

  forget(): void {
    this.#host.forget();
  }

  close(): Promise<void> {
    this.#host.atomically(() => {
      this.#isClosed = true;
      this.#host.turnAway(storeError('closed'));
      this.#own.surrender(storeError('closed'));
    });
    return this.flush();
  }

  /** What the last read says is in the way, and how long until a claim is worth making. It only spares failed claims. */
  #foreseeObstacle(ticket: Ticket): Obstacle | undefined {
    const limitsHoldFor = (this.#books.mismatchEndsAt ?? Infinity) - now();
    // A weight is refused on fresh books alone, so one that is too heavy goes on to its claim.
    if (!this.#exchanger.isPresent || limitsHoldFor <= 0 || this.#books.isTooHeavy(ticket)) return undefined;
    const obstacle = this.#rivals.obstacleTo(ticket, this.#own.all, performance.now());
    if (!obstacle) return undefined;
    const lead = this.#own.claims.length ? 0 : this.#leadFor(ticket, obstacle);
    return { ...obstacle, wait: Math.min(obstacle.wait - lead, limitsHoldFor) };
  }

  /** Only the first in line claims early, and not for a key's wait, which must hold up no other key. */
  #leadFor(ticket: Ticket, obstacle: Obstacle): number {
    return obstacle.scope === OVERALL && this.#rivals.isFirst(ticket) ? LEAD : 0;
  }

  async #exchange(presence: Presence): Promise<void> {
    // All as they are written: a task that ends meanwhile is not yet in the history that comes back.
    let { claims } = this.#own;
    const held = this.#own.all.filter(holdsSlot);
    const readerCount = this.#readers.length;
    const { goneIds } = this.#rivals;
    const sentAt = performance.now();
    if (claims.length) this.#room = 0;

    let isComplete = false;
    while (!isComplete) {
      const rows = await this.#exchanger.write(presence, this.#books.cursor);
      isComplete = this.#books.read(rows, presence.id, this.#limits);
    }
    await this.#rivals.update(presence, goneIds);
    if (this.#presence?.hasLostLock && this.#presence !== presence) this.#revokeTaken(held);
    this.#presence = presence;
    if (claims[0]) await this.#sleepUntilDue(claims[0], held, sentAt);
    // If this exchange was held up, its claims were withdrawn and their calls have gone on.
    if (this.#exchanger.isInOutage) claims = [];

    const fitting = this.#admit(claims, held, sentAt);
    let granted = fitting;
    if (fitting.length > 0) {
      const isInTime = this.#confirm(presence, fitting, sentAt);
      if (!isInTime) granted = [];
    }
    // A tab that is gone has yet to be settled, in the next exchange.
    if (!this.#rivals.goneIds.length) {
      for (const answer of this.#readers.splice(0, readerCount)) answer([...held, ...fitting, ...this.#rivals.granted]);
    }
    this.#host.atomically(() => {
      this.#goOn(claims.slice(granted.length));
      for (const ticket of granted) this.#own.lease(ticket);
    });
  }

  /** Without its lock this limiter counted as gone. Its tasks keep the slots that are still free, and lose the rest. */
  #revokeTaken(held: readonly OwnTicket[]): void {
    const kept = this.#rivals.taken;
    if (!kept.length) return;
    this.#host.atomically(() => {
      for (const ticket of held) {
        if ([ticket.scope, OVERALL].every(scope => this.#books.hasSlot(scope, kept))) kept.push(ticket);
        else this.#own.revoke(ticket.id, storeError('lease-lost'));
      }
    });
  }

  /** For a claim that was made early. An announcement ends the sleep too, since timers are slow in the background. */
  async #sleepUntilDue(claim: Ticket, held: readonly Ticket[], sentAt: number): Promise<void> {
    const obstacle = this.#rivals.obstacleTo(claim, held, sentAt);
    if (!obstacle || obstacle.wait > this.#leadFor(claim, obstacle)) return;
    await new Promise<void>(resolve => {
      this.#endSleep = resolve;
      setTimeout(resolve, Math.ceil(obstacle.wait));
    });
  }

  /** Returns the claims that fit, and gives way at the first that does not. None passes it, which keeps the order. */
  #admit(claims: readonly OwnTicket[], held: readonly Ticket[], sentAt: number): OwnTicket[] {
    const fitting: OwnTicket[] = [];
    for (const claim of claims) {
      const obstacle = this.#rivals.obstacleTo(claim, held.concat(fitting), sentAt);
      if (obstacle) {
        this.#rivals.giveWay(obstacle);
        break;
      }
      fitting.push(claim);
    }
    return fitting;
  }

  /** The others pass over the claims of a silent tab, so a grant holds only if it is sent well before they would. */
  #confirm(presence: Presence, claims: readonly OwnTicket[], sentAt: number): boolean {
    for (const claim of claims) this.#own.put(claim, 'granted');
    this.#exchanger.write(presence).catch(ignore);
    const isInTime = performance.now() - sentAt < this.#maxSilence / 2;
    this.#maxSilence = isInTime ? MAX_SILENCE : this.#maxSilence * 2;
    return isInTime && !presence.hasLostLock;
  }

  /** Withdraws the claims that failed, and has the waiters ask again. */
  #goOn(failed: OwnTicket[]): void {
    const { isInOutage } = this.#exchanger;
    const canForesee = !isInOutage && this.#books.mismatchEndsAt === undefined;
    this.#wants.wake(({ scope, weight }) => (canForesee ? this.#books.waitFor(scope, weight, []) : 0));
    this.#room = this.#rivals.areWaiting ? SHARED_BATCH : LARGEST_BATCH;
    for (const claim of failed.reverse()) this.#withdraw(claim, isInOutage);
  }

  #withdraw(claim: OwnTicket, isInOutage: boolean): void {
    this.#own.remove(claim.id);
    this.#wants.keepTurn(claim);
    if (isInOutage || !this.#books.isTooHeavy(claim)) claim.request.defer();
    else claim.request.refuse(new RangeError(`${NAME}: weight must fit the rules of every tab, got ${claim.weight}`));
  }
}
