import type { PermitRequest } from '../../limiter/store/store.js';
import { alarmOn } from '../../support/alarm.js';
import { StoreError } from '../../support/errors/store-error.js';
import { OVERALL } from '../../support/key-text.js';
import { realTime } from '../../support/real-time.js';
import {
  loadOf,
  MOST_LOAD,
  MOST_SCOPES,
  type Command,
  type Phase,
  type Settle,
  type Topic,
} from '../protocol/command.js';
import type { Protocol } from '../protocol/protocol.js';
import type { Corrections } from './corrections.js';

/** A task is told that its lease is lost a little before Redis could give the permit to another. */
const TRUSTED_PART_OF_LEASE = 0.9;

/** After a task of fewer round trips than this, handing its slot to another process would waste much of it. */
const TRIPS_IN_A_SHORT_TASK = 30;

interface OwnRecord {
  readonly id: string;
  readonly scope: string;
  readonly askedAt: number;
  phase: Phase;
  weight: number;
  trustedUntil: number;
  isReusable: boolean;
}

/** This process's record of one permit, from when it is asked for. Only the ledger changes it. */
export type PermitRecord = Readonly<OwnRecord>;

/** The leases that this process holds, and what Redis has yet to hear of them. */
export class Ledger implements Topic {
  #ids = 0;
  readonly #live = new Map<OwnRecord, PermitRequest>();
  readonly #unreported = new Set<OwnRecord>();
  readonly #renewal = alarmOn(realTime, () => this.#renew());
  readonly #watchdog = alarmOn(realTime, () => this.#revokeLapsed());

  constructor(
    private readonly protocol: Protocol,
    private readonly corrections: Corrections,
    private readonly onNews: () => void,
    /** A request of this scope that goes with the news may take the slot that has come free. */
    private readonly onReusable: (scope: string) => void,
  ) {}

  get hasNews(): boolean {
    return this.#unreported.size > 0;
  }

  /** Whether all the news would fit in a command that has this load and these scopes already. */
  fitsBeside(load: number, scopes: Iterable<string>): boolean {
    const all = new Set(scopes).add(OVERALL);
    for (const { scope } of this.#unreported) {
      load += loadOf(scope);
      all.add(scope);
      if (load > MOST_LOAD || all.size > MOST_SCOPES + 1) return false;
    }
    return true;
  }

  get hasLeases(): boolean {
    return this.#live.size > 0;
  }

  /** The id is made here, so that a grant whose answer never came can still be handed back. */
  open(scope: string, weight: number, askedAt: number): PermitRecord {
    const id = `${this.protocol.process}.${(this.#ids++).toString(36)}`;
    return { id, scope, askedAt, phase: 'granted', weight, trustedUntil: this.#trustFrom(askedAt), isReusable: false };
  }

  grant(record: PermitRecord, request: PermitRequest): void {
    this.#live.set(record, request);
    this.#renewal.set(record.askedAt + this.protocol.beat);
    this.#watchdog.set(record.trustedUntil);
    this.#reweigh(record, request.weight);
    request.grant({
      start: () => {
        if (record.phase === 'granted') this.#note(record, 'started');
      },
      finish: () => this.#finish(record),
      refund: () => this.refund(record),
      setWeight: weight => this.#reweigh(record, weight),
    });
  }

  refund(record: PermitRecord): void {
    this.#note(record, 'refunded');
  }

  write(command: Command): Settle {
    const sentAt = realTime.now();
    const sent = command.reserveFor(this.#unreported, ({ scope }) => scope);
    command.held = this.#live.size;
    for (const record of sent) {
      this.#unreported.delete(record);
      command.updates.push([record.id, command.placeOf(record.scope), record.phase, record.isReusable]);
    }

    return reply => {
      for (const record of sent) {
        if (reply?.lost[record.id]) this.#revoke(record, 'lease-lost');
        else if (reply) record.trustedUntil = Math.max(record.trustedUntil, this.#trustFrom(sentAt));
        // News of a lease that has lapsed by now is not worth another try.
        else if (record.trustedUntil > realTime.now()) this.#unreported.add(record);
      }
    };
  }

  /** Gives every permit back, and tells the tasks that hold them. */
  surrender(): void {
    for (const record of [...this.#live.keys()]) {
      this.#revoke(record, 'closed');
      this.#note(record, 'finished');
    }
  }

  #trustFrom(time: number): number {
    return time + this.protocol.leaseTime * TRUSTED_PART_OF_LEASE;
  }

  #reweigh(record: OwnRecord, weight: number): void {
    if (weight === record.weight) return;
    this.corrections.add(record.id, record.scope, record.weight, weight);
    record.weight = weight;
    this.onNews();
  }

  #finish(record: OwnRecord): void {
    const { limits, trips } = this.protocol;
    const slots = Math.min(limits.overall.concurrency ?? Infinity, limits.perKey.concurrency ?? Infinity);
    record.isReusable = slots < Infinity && realTime.now() - record.askedAt < TRIPS_IN_A_SHORT_TASK * trips.fastest;
    this.#note(record, 'finished');
    if (record.isReusable) this.onReusable(record.scope);
  }

  #note(record: OwnRecord, phase: Phase): void {
    record.phase = phase;
    if (phase === 'finished' || phase === 'refunded') this.#forget(record);
    this.#unreported.add(record);
    this.onNews();
  }

  #forget(record: OwnRecord): void {
    this.#live.delete(record);
    if (this.hasLeases) return;
    this.#renewal.set(Infinity);
    this.#watchdog.set(Infinity);
  }

  #revoke(record: OwnRecord, problem: StoreError['problem']): void {
    const request = this.#live.get(record);
    this.#forget(record);
    request?.revoke(new StoreError(problem));
  }

  #renew(): void {
    for (const record of this.#live.keys()) this.#unreported.add(record);
    this.#renewal.set(realTime.now() + this.protocol.beat);
    this.onNews();
  }

  #revokeLapsed(): void {
    for (const record of [...this.#live.keys()]) {
      if (record.trustedUntil <= realTime.now()) this.#revoke(record, 'lease-lost');
      else if (this.#live.has(record)) this.#watchdog.set(record.trustedUntil);
    }
  }
}
