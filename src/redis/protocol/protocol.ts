import type { SharedLimits } from '../../limiter/store/store.js';
import { realTime } from '../../support/real-time.js';
import type { Driver } from '../clients/driver.js';
import { DEADLINE, runScript } from '../clients/run-script.js';
import { EXCHANGE } from '../script/index.js';
import type { Command, Reply } from './command.js';
import { keysOf } from './keys.js';

/** How late a process may come for its turn before it loses its place. */
const GRACE = 500;

/** Round trips to Redis, in ms. */
type Trips = Readonly<{ fastest: number; usual: number }>;

/** One process's conversation with the script. */
export class Protocol {
  readonly process = crypto.randomUUID().replaceAll('-', '').slice(-16);
  /** How often leases are renewed. */
  readonly beat: number;
  #trips: Trips = { fastest: 0, usual: 0 };
  #limits: SharedLimits = { overall: { rate: [] }, perKey: { rate: [] } };
  #limitsText: string | undefined;
  #commands = 0;
  /** How far Redis's clock is ahead of ours, at least. */
  #clockOffset: number | undefined;

  constructor(
    readonly driver: Driver,
    readonly prefix: string,
    readonly leaseTime: number,
  ) {
    this.beat = Math.ceil(leaseTime / 3);
  }

  get trips(): Trips {
    return this.#trips;
  }

  get limits(): SharedLimits {
    return this.#limits;
  }

  get hasSpoken(): boolean {
    return this.#commands > 0;
  }

  /** Where this process is told that its turn has come, and where all are told of a reset. */
  get channels(): string[] {
    return [this.process, 'all'].map(name => `${this.prefix}wake:${name}`);
  }

  /** Equal limits must give equal text, which is how the script tells whether processes agree. */
  configure(limits: SharedLimits): void {
    const [overall, perKey] = [limits.overall, limits.perKey].map(({ concurrency, rate }) => ({
      concurrency: concurrency === Infinity ? undefined : concurrency,
      rate: rate
        .map(({ limit, interval, burst, weighted, countFrom }) => ({ limit, interval, burst, weighted, countFrom }))
        .sort((a, b) => (JSON.stringify(a) < JSON.stringify(b) ? -1 : 1)),
    }));
    this.#limits = limits;
    this.#limitsText = JSON.stringify({ overall, perKey });
  }

  /** Resolves with `undefined` if Redis ignored the command, because it came late or out of order. */
  async send(command: Command): Promise<Reply | undefined> {
    const { process, leaseTime, beat, prefix } = this;
    const sentAt = realTime.now();
    const header = {
      process,
      number: ++this.#commands,
      expiresAt: this.#clockOffset === undefined ? undefined : Math.ceil(sentAt + this.#clockOffset + leaseTime),
      limits: this.#limitsText,
      channels: `${prefix}wake:`,
      lease: leaseTime,
      beat,
      grace: Math.min(beat, GRACE),
    };
    const reply = await runScript<Reply & { now: number; isVoid?: true }>(
      this.driver,
      EXCHANGE,
      keysOf(prefix, process, command.scopes),
      JSON.stringify(Object.assign(header, command)),
      Math.min(DEADLINE, beat),
    );
    this.#noteTrip(realTime.now() - sentAt);
    this.#clockOffset = reply.now - realTime.now();
    return reply.isVoid ? undefined : reply;
  }

  /** A slow trip is more often chance than a fast one. */
  #noteTrip(trip: number): void {
    const { fastest: before, usual } = this.#trips;
    const fastest = before === 0 ? trip : Math.min(before, trip);
    this.#trips = { fastest, usual: Math.max(fastest, usual + (trip - usual) / (trip < usual ? 2 : 8)) };
  }
}
