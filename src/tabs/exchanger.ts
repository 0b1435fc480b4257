import type { LimiterEvent } from '../limiter/events.js';
import { ignore } from '../support/ignore.js';
import type { Change } from './database.js';
import { NAME, type StoredRow, type TabRow } from './format.js';
import { unlessHeldUp, watchForHoldUp } from './hold-up.js';
import { beginPresence, isSupported, type Presence } from './presence.js';

/** During an outage, a call has the storage tried again if the last failure is this old. */
const RETRY_AFTER = 1000;

/** Each write carries all of a limiter's tickets. With this many on their way, news waits for the next exchange. */
const CROWD = 1000;

/** The errors of a database that is not ours, or is broken. */
const DAMAGE = /^(NotFound|NotReadable|Data|Constraint)Error/;

/** The limiter's side of an exchanger. */
export interface Client {
  isIdle(): boolean;
  row(): Pick<TabRow, 'maxSilence' | 'limits' | 'tickets'>;
  /** Reads the database, and acts on what it finds. */
  exchange(presence: Presence): Promise<void>;
  readonly onAnnouncement: () => void;
  /** The lock or the database is gone, so the others no longer know of this limiter. */
  readonly onLost: () => void;
  /** What was asked will be answered late or never. */
  onOutage(): void;
  report(event: LimiterEvent): void;
}

type State =
  /** The limiter is idle, or its presence is yet to begin. */
  | { readonly name: 'absent' }
  | { readonly name: 'present'; readonly presence: Presence }
  /** The last write, which marks the row as idle, is on its way. */
  | { readonly name: 'leaving' }
  /** An outage. Nothing is tried or kept until `retryAt`, by `performance.now()`. */
  | { readonly name: 'down'; readonly retryAt: number }
  /** An outage with a presence, until an exchange succeeds. */
  | { readonly name: 'recovering'; readonly presence: Presence };

interface Failure {
  readonly error: unknown;
  /** It still holds its lock. `undefined` if it could not begin. */
  readonly presence: Presence | undefined;
}

/** Decides when to speak to the database, keeps a presence while the limiter is busy, and knows when that has failed. */
export class Exchanger {
  #state: State = { name: 'absent' };
  /** The loop that takes one step at a time, while there are any to take. */
  #loop: Promise<void> | undefined;
  /** They go out with the next write. */
  #staged: Change[] = [];
  #mustRead = false;
  #hasNews = false;
  /** Of the newest presence, and so of this limiter's row. */
  #rowId: string | undefined;
  #version = 0;
  #ticketsInFlight = 0;
  readonly #name: string;
  readonly #client: Client;

  constructor(name: string, client: Client) {
    this.#name = name;
    this.#client = client;
  }

  get isPresent(): boolean {
    return this.#state.name === 'present';
  }

  get isInOutage(): boolean {
    return this.#state.name === 'down' || this.#state.name === 'recovering';
  }

  get hasRow(): boolean {
    return this.#rowId !== undefined;
  }

  /** Adds a change to the next write. */
  stage(change: Change): void {
    if (this.#mayTry) this.#staged.push(change);
  }

  /** Has an exchange begin soon. */
  ask(): void {
    if (this.#state.name === 'absent' && !isSupported()) {
      this.#giveUp(new Error(`${NAME} needs IndexedDB and Web Locks, which only a secure page has`), Infinity);
    }
    this.#mustRead = true;
    if (this.#mayTry) this.#loop ??= this.#takeSteps();
  }

  /** News for the other tabs leaves in this turn, whatever is in flight: this tab may be frozen before the next. */
  tell(): void {
    this.#hasNews = true;
    this.ask();
    void Promise.resolve().then(() => {
      const presence = this.#presence;
      if (presence && this.#hasNews && this.#ticketsInFlight < CROWD) this.write(presence).catch(ignore);
    });
  }

  /** Begins a presence if the limiter has become busy, and ends it if the limiter has become idle. */
  followClient(): void {
    if (!this.#loop && this.#mustArriveOrLeave) this.ask();
  }

  /** Resolves when there is nothing more to tell or ask, or when that is held up. */
  async flush(): Promise<void> {
    if (this.#loop) await unlessHeldUp(this.#loop).catch(ignore);
  }

  /** Sends the staged changes and this limiter's row. With `after`, reads as `transact` does. */
  async write(presence: Presence, after?: number): Promise<StoredRow[]> {
    const changes = this.#staged.splice(0);
    const hasNews = this.#hasNews;
    const row = this.#nextRow(presence);
    const size = row.tickets?.length ?? 0;
    this.#hasNews = false;
    this.#ticketsInFlight += size;
    try {
      const written = presence.transact([...changes, row], after);
      // Once in case this tab freezes, and again because the first may overtake the transaction.
      if (hasNews) presence.announce();
      const rows = await written;
      if (hasNews) presence.announce();
      return rows;
    } catch (error) {
      for (const change of changes) this.stage(change);
      this.#hasNews = true;
      this.ask();
      throw error;
    } finally {
      this.#ticketsInFlight -= size;
    }
  }

  get #presence(): Presence | undefined {
    return 'presence' in this.#state ? this.#state.presence : undefined;
  }

  get #mustArriveOrLeave(): boolean {
    return this.#client.isIdle() ? this.#presence !== undefined : this.#presence === undefined;
  }

  get #mayTry(): boolean {
    return this.#state.name !== 'down' || performance.now() >= this.#state.retryAt;
  }

  #nextRow({ id }: Presence): TabRow {
    const row: TabRow = { type: 'tab', id, at: Date.now(), version: this.#version++, ...this.#client.row() };
    return this.#state.name === 'leaving' ? { ...row, tickets: undefined } : row;
  }

  async #takeSteps(): Promise<void> {
    // Whatever else happens in this turn joins the same transaction.
    await Promise.resolve();
    let mayLeave = false;
    do {
      const failure = await this.#step(mayLeave);
      if (failure) await this.#retry(failure, mayLeave);
      mayLeave = this.#client.isIdle();
    } while (this.#mayTry && (this.#mustRead || this.#mustArriveOrLeave));
    this.#loop = undefined;
  }

  /** Makes one exchange. Or it leaves, if the limiter was idle after the step before and still is. */
  async #step(mayLeave: boolean): Promise<Failure | undefined> {
    let presence = this.#presence;
    try {
      presence ??= await this.#arrive();
      this.#mustRead = false;
      const work = mayLeave && this.#client.isIdle() ? this.#leave(presence) : this.#exchange(presence);
      await watchForHoldUp(work, error => this.#goOnMeanwhile(error));
      return undefined;
    } catch (error) {
      this.#state = this.isInOutage ? { name: 'down', retryAt: 0 } : { name: 'absent' };
      return { error, presence };
    }
  }

  /** A lost lock or answer, or a database that was closed under us, only needs a new presence. */
  async #retry({ error, presence }: Failure, mayLeave: boolean): Promise<void> {
    if (DAMAGE.test(String(error))) {
      indexedDB.deleteDatabase(this.#name);
      this.#client.report({ type: 'degraded', error });
    }
    if (!presence) return this.#giveUp(error, RETRY_AFTER);
    const second = await this.#step(mayLeave);
    if (second) this.#giveUp(second.error, RETRY_AFTER);
    // Only now, or the others would take the slots of running tasks before the new row is written.
    presence.end();
    second?.presence?.end();
  }

  async #arrive(): Promise<Presence> {
    const presence = await beginPresence(this.#name, this.#client.onAnnouncement, this.#client.onLost);
    // Other tabs remove old idle rows without looking again, so a row never goes from idle back to busy.
    if (this.#rowId) this.stage({ remove: this.#rowId });
    this.#rowId = presence.id;
    this.#state = { name: this.isInOutage ? 'recovering' : 'present', presence };
    return presence;
  }

  async #exchange(presence: Presence): Promise<void> {
    await this.#client.exchange(presence);
    this.#succeed({ name: 'present', presence });
  }

  async #leave(presence: Presence): Promise<void> {
    this.#state = { name: 'leaving' };
    await this.write(presence);
    presence.end();
    this.#succeed({ name: 'absent' });
  }

  #succeed(state: State): void {
    if (this.isInOutage) this.#client.report({ type: 'recovery' });
    this.#state = state;
  }

  /** Any other transaction would queue behind this one. So the step waits on, unless its answer is lost. */
  #goOnMeanwhile(error: Error): void {
    const presence = this.#presence;
    this.#enterOutage(presence ? { name: 'recovering', presence } : { name: 'down', retryAt: 0 }, error);
  }

  #giveUp(error: unknown, retryAfter: number): void {
    this.#staged = [];
    this.#enterOutage({ name: 'down', retryAt: performance.now() + retryAfter }, error);
  }

  #enterOutage(state: State, error: unknown): void {
    const isNew = !this.isInOutage;
    this.#state = state;
    if (isNew) this.#client.report({ type: 'outage', error });
    this.#client.onOutage();
  }
}
