import type { LimiterEvent } from '../limiter/events.js';
import type { Remaining } from '../limiter/limits.js';
import type { PermitRequest, SharedLimits, StoreHost, StoreLink } from '../limiter/store/store.js';
import { ignore } from '../support/ignore.js';
import { keyText, OVERALL } from '../support/key-text.js';
import { Books } from './books.js';
import { Connection } from './connection.js';
import { storeError } from './errors.js';
import { CLAIMED, GRANTED, NAME, newId, WANTED, type StoredPermit } from './format.js';
import { Ledger, type Claim } from './ledger.js';
import { Rivals, type Obstacle } from './rivals.js';
import type { Session } from './session.js';
import { Wants } from './wants.js';
import { now } from './wall-clock.js';

/** For how long a frozen tab can keep the others waiting. It grows for a tab that is too slow to claim within it. */
const PATIENCE = 500;
/** A claim is written this many ms before it is due, or the database's delay would widen every gap between starts. */
const LEAD = 15;
const LARGEST_BATCH = 128;
/** While other tabs wait too, they take turns a few permits at a time. */
const SHARED_BATCH = 4;

/**
 * Serves one limiter. No tab ever waits for another to run, since that one may be frozen. A tab writes its claims and
 * reads everybody's in one transaction, keeps those that fit beside what was there before, and withdraws the rest.
 */
export class Link implements StoreLink {
  #limits!: SharedLimits;
  #patience = PATIENCE;
  /** How many more claims the next exchange takes. */
  #room = LARGEST_BATCH;
  #isClosed = false;
  #endSleep = ignore;
  /** The callers of `remaining`. */
  readonly #readers: ((own: StoredPermit[]) => void)[] = [];
  readonly #connection: Connection;
  readonly #books: Books;
  readonly #ledger: Ledger;
  readonly #rivals: Rivals;
  readonly #wants: Wants;
  readonly #host: StoreHost;

  constructor(name: string, host: StoreHost) {
    const report = (event: LimiterEvent): void => host.atomically(() => host.report(event));
    const connection = (this.#connection = new Connection(name, {
      isIdle: () => this.#isIdle,
      row: () => ({
        patience: this.#patience,
        limits: this.#limits,
        permits: [...this.#ledger.permits, ...this.#wants.published],
      }),
      exchange: session => this.#exchange(session),
      onLost: () => this.#ledger.isEmpty || connection.ask(),
      onAnnouncement: () => {
        this.#endSleep();
        if (!this.#wants.isEmpty || host.waiting(undefined)) connection.ask();
      },
      onOutage: () => {
        for (const read of this.#readers.splice(0)) read([]);
        host.atomically(() => this.#goOn(this.#ledger.claims));
      },
      report,
    }));
    this.#host = host;
    this.#wants = new Wants(host);
    this.#books = new Books(connection.changes, report, () => host.forget());
    this.#ledger = new Ledger(this.#books, () => connection.tell());
    this.#rivals = new Rivals(this.#books, () => connection.ask());
  }

  get hasRoom(): boolean {
    return this.#room > 0;
  }

  configure(limits: SharedLimits): void {
    this.#limits = limits;
    // Until the others hear of the change, the old limits go on binding them.
    if (this.#connection.lastId) this.#connection.tell();
  }

  checkKey(key: unknown): void {
    keyText(NAME, key);
  }

  request(request: PermitRequest): void {
    const connection = this.#connection;
    const { key, weight } = request;
    const scope = keyText(NAME, key);
    const want = this.#wants.take(scope);
    // After the clock was set back, a date ahead would lose its turn to every newcomer.
    const since = Math.min(want?.since ?? Infinity, Date.now());
    const permit = { id: newId(), scope, weight, since, phase: CLAIMED };

    // This only spares a claim that would fail. A weight is refused on fresh books alone.
    const sameLimitsFor = (this.#books.mismatchEndsAt ?? Infinity) - now();
    const obstacle =
      connection.session &&
      !connection.isDown &&
      sameLimitsFor > 0 &&
      !this.#books.isTooHeavy(permit) &&
      this.#rivals.obstacleTo(permit, this.#ledger.permits, performance.now());
    if (obstacle) {
      const wait = obstacle[1] - (this.#ledger.claims.length ? 0 : this.#leadFor(permit, obstacle));
      if (wait > 0) {
        if (!want) connection.ask();
        permit.phase = WANTED;
        return this.#wants.sleep([permit, request], obstacle[0], Math.min(wait, sameLimitsFor));
      }
    }

    connection.ask();
    this.#ledger.add(permit, request);
    if (connection.isDown) {
      // The limiter has applied its own limits already.
      permit.phase = GRANTED;
      request.grant(this.#ledger.leaseOf(permit));
    } else this.#room--;
  }

  pauseFor(key: unknown, duration: number): void {
    const scope = keyText(NAME, key);
    this.#connection.changes.push({ type: 'pause', id: `pause:${newId()}`, at: Date.now(), scope, duration });
    this.#connection.tell();
  }

  afterRound(): void {
    const connection = this.#connection;
    this.#wants.afterRound();
    // Begins or ends the session. Even calls that the limiter itself holds back need one, to hear of a reset.
    if (!connection.exchanging && !connection.session !== this.#isIdle) connection.ask();
  }

  async remaining(key: unknown): Promise<Remaining | undefined> {
    const connection = this.#connection;
    const scope = keyText(NAME, key);
    if (this.#isClosed) throw storeError('closed');
    connection.ask();
    if (connection.isDown) return undefined;
    return new Promise(resolve =>
      this.#readers.push(own =>
        resolve(
          connection.isDown ? undefined : this.#books.remaining(scope, [...own, ...this.#rivals.granted], this.#limits),
        ),
      ),
    );
  }

  async flush(): Promise<void> {
    this.afterRound();
    await this.#connection.exchanging;
  }

  forget(): void {
    this.#host.forget();
  }

  close(): Promise<void> {
    this.#host.atomically(() => {
      this.#isClosed = true;
      this.#host.turnAway(storeError('closed'));
      this.#ledger.surrender();
    });
    return this.flush();
  }

  get #isIdle(): boolean {
    return this.#ledger.isEmpty && !this.#readers.length && !this.#host.waiting(undefined);
  }

  async #exchange(session: Session): Promise<void> {
    const [books, rivals, ledger] = [this.#books, this.#rivals, this.#ledger];
    const { claims } = ledger;
    // As they are written: one that ends meanwhile is not yet in the history that comes back.
    const own = ledger.permits.flatMap(permit => (permit.phase < GRANTED ? [] : { ...permit }));
    const readers = this.#readers.length;
    const { gone } = rivals;
    const sentAt = performance.now();
    if (claims.length) this.#room = 0;
    while (!books.read(await this.#connection.write(session, books.history.cursor), session.id, this.#limits));
    await rivals.update(session, gone);
    if (claims[0]) await this.#sleepUntilDue(claims[0][0], own, sentAt);

    // None passes one that does not fit, which keeps them in order.
    let granted = [] as Claim[];
    for (const claim of claims) {
      if (rivals.obstacleTo(claim[0], own, sentAt)) break;
      own.push(claim[0]);
      granted.push(claim);
    }
    if (granted.length && !this.#confirm(session, granted, sentAt)) granted = [];
    // A tab that is gone has yet to be settled, in the next exchange.
    if (!rivals.gone.length) for (const read of this.#readers.splice(0, readers)) read(own);
    this.#host.atomically(() => {
      this.#goOn(claims.slice(granted.length));
      for (const [permit, request] of granted) request.grant(ledger.leaseOf(permit));
    });
  }

  /** Only the first in line claims early, and not for a key's wait, which must hold up no other key. */
  #leadFor(permit: StoredPermit, [scope]: Obstacle): number {
    return scope === OVERALL && this.#rivals.isFirst(permit) ? LEAD : 0;
  }

  /** For a claim that was made early. An announcement ends the sleep too, since timers are slow in the background. */
  async #sleepUntilDue(permit: StoredPermit, own: readonly StoredPermit[], sentAt: number): Promise<void> {
    const obstacle = this.#rivals.obstacleTo(permit, own, sentAt);
    if (!obstacle || obstacle[1] > this.#leadFor(permit, obstacle)) return;
    await new Promise<void>(resolve => setTimeout((this.#endSleep = resolve), Math.ceil(obstacle[1])));
  }

  /** The others pass over the claims of a silent tab, so a grant holds only if it is sent well before they would. */
  #confirm(session: Session, claims: Claim[], sentAt: number): boolean {
    for (const [permit] of claims) permit.phase = GRANTED;
    this.#connection.write(session).catch(ignore);
    const isInTime = performance.now() - sentAt < this.#patience / 2;
    this.#patience = isInTime ? PATIENCE : this.#patience * 2;
    return isInTime;
  }

  /** Withdraws the claims that failed, and has the waiters ask again. */
  #goOn(failed: Claim[]): void {
    const [books, { isDown }] = [this.#books, this.#connection];
    this.#wants.wake(({ scope, weight }) => (isDown || books.mismatchEndsAt ? 0 : books.waitFor(scope, weight, [])));
    this.#room = this.#rivals.areWaiting ? SHARED_BATCH : LARGEST_BATCH;
    for (const [permit, request] of failed.reverse()) {
      this.#ledger.remove(permit);
      this.#wants.keepTurn([permit, request]);
      if (isDown || !books.isTooHeavy(permit)) request.defer();
      else request.refuse(new RangeError(`${NAME}: weight must fit the rules of every tab, got ${permit.weight}`));
    }
  }
}
