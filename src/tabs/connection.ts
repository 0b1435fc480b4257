import type { LimiterEvent } from '../limiter/events.js';
import { ignore } from '../support/ignore.js';
import { transact, type Change } from './database.js';
import { NAME, type Row, type TabRow } from './format.js';
import { beginSession, isSupported, type Session } from './session.js';

/** During an outage, a call has the storage tried again if the last failure is this old. */
const RETRY_AFTER = 1000;

/** Each write carries all of a limiter's permits. With this many on their way, news waits for the next exchange. */
const CROWD = 1000;

/** The errors of a database that is not ours, or is broken. */
const DAMAGE = /^(NotFound|NotReadable|Data|Constraint)Error/;

/** The limiter's side of a connection. */
export interface Client {
  isIdle(): boolean;
  row(): Pick<TabRow, 'patience' | 'limits' | 'permits'>;
  /** Reads the database, and acts on what it finds. */
  exchange(session: Session): Promise<void>;
  readonly onAnnouncement: () => void;
  /** The database is gone, and this limiter's row with it. */
  readonly onLost: () => void;
  /** Nothing that was asked will be answered. */
  onOutage(): void;
  report(event: LimiterEvent): void;
}

/** Decides when to speak to the database, keeps a session for as long as that takes, and knows when it has failed. */
export class Connection {
  /** They go out with the next write. */
  readonly changes: Change[] = [];
  session: Session | undefined;
  /** Settles when there is nothing more to tell or ask. */
  exchanging: Promise<void> | undefined;
  /** Of the newest session. Empty if there has been none. */
  lastId = '';
  isDown = false;
  #version = 0;
  #retryAt = 0;
  #permitsInFlight = 0;
  #mustRead = false;
  #hasNews = false;
  readonly #name: string;
  readonly #client: Client;

  constructor(name: string, client: Client) {
    this.#name = name;
    this.#client = client;
  }

  /** Has an exchange begin soon. One is in flight at a time. */
  ask(): void {
    if (!this.isDown && !isSupported()) {
      this.#giveUp(new Error(`${NAME} needs IndexedDB and Web Locks, which only a secure page has`), Infinity);
    }
    this.#mustRead = true;
    if (performance.now() >= this.#retryAt) this.exchanging ??= this.#exchangeAll();
    else this.changes.length = 0;
  }

  /** News for the other tabs leaves in this turn, whatever is in flight: this tab may be frozen before the next. */
  tell(): void {
    this.#hasNews = true;
    this.ask();
    void Promise.resolve().then(() => {
      if (this.#hasNews && this.session && this.#permitsInFlight < CROWD) this.write(this.session).catch(ignore);
    });
  }

  /** Sends the changes and this limiter's row. With `after`, reads as `transact` does. */
  async write(session: Session, after?: number): Promise<Row[]> {
    const changes = this.changes.splice(0);
    const hasNews = this.#hasNews;
    const row = {
      type: 'tab',
      id: session.id,
      at: Date.now(),
      version: this.#version++,
      ...this.#client.row(),
    } as const;
    const isLast = session !== this.session;
    const size = row.permits?.length ?? 0;
    this.#hasNews = false;
    this.#permitsInFlight += size;
    try {
      const written = transact(session.database, [...changes, isLast ? { ...row, permits: undefined } : row], after);
      // Once in case this tab freezes, and again because the first may overtake the transaction.
      if (hasNews) session.announce();
      const rows = await written;
      if (hasNews) session.announce();
      return rows;
    } catch (error) {
      for (const change of changes) this.changes.push(change);
      this.#hasNews = true;
      this.ask();
      throw error;
    } finally {
      this.#permitsInFlight -= size;
    }
  }

  async #exchangeAll(): Promise<void> {
    const client = this.#client;
    let wasIdle = false;
    // It keeps its lock until the next session has written, or the others would take the slots of running tasks.
    let failed: Session | undefined;
    // Whatever else happens in this turn joins the same transaction.
    await Promise.resolve();
    do {
      let { session } = this;
      const failedBefore = failed;
      try {
        session ??= await this.#begin();
        this.#mustRead = false;
        if (wasIdle && client.isIdle()) {
          this.session = undefined;
          await this.write(session);
          session.end();
        } else {
          await client.exchange(session);
          if (this.isDown) client.report({ type: 'recovery' });
          this.isDown = false;
        }
        wasIdle = client.isIdle();
        failed = undefined;
      } catch (error) {
        failed = session;
        this.session = undefined;
        if (DAMAGE.test(String(error)) && !failedBefore) {
          indexedDB.deleteDatabase(this.#name);
          client.report({ type: 'degraded', error });
        }
        // A connection that was closed under us, as when the user clears the site's data, only needs opening again.
        if (failedBefore || !session) this.#giveUp(error, RETRY_AFTER);
        this.#mustRead = true;
      }
      failedBefore?.end();
    } while (performance.now() >= this.#retryAt && (this.#mustRead || (this.session && client.isIdle())));
    failed?.end();
    this.exchanging = undefined;
  }

  async #begin(): Promise<Session> {
    const session = await beginSession(this.#name, this.#client.onAnnouncement, this.#client.onLost);
    // Other tabs remove old idle rows without looking again, so a row never goes from idle back to busy.
    if (this.lastId) this.changes.push({ remove: this.lastId });
    this.lastId = session.id;
    return (this.session = session);
  }

  #giveUp(error: unknown, retryAfter: number): void {
    const wasDown = this.isDown;
    this.isDown = true;
    this.#retryAt = performance.now() + retryAfter;
    this.changes.length = 0;
    if (!wasDown) this.#client.report({ type: 'outage', error });
    this.#client.onOutage();
  }
}
