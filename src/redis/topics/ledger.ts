import type { Lease, PermitRequest } from '../../limiter/store/store.js';
import { alarmOn } from '../../support/alarm.js';
import { StoreError } from '../../support/errors/store-error.js';
import { OVERALL } from '../../support/key-text.js';
import { realTime } from '../../support/real-time.js';
import { loadOf, MOST_LOAD, MOST_SCOPES, type Command, type Phase, type Settle, type Topic } from '../protocol/command.js';
import type { Corrections } from './corrections.js';
import type { Protocol } from '../protocol/protocol.js';

/** A task is told that its lease is lost a little before Redis could give the permit to another. */
const TRUSTED_PART_OF_LEASE = 0.9;

/** After a task of fewer round trips than this, handing its slot to another process would waste much of it. */
const TRIPS_IN_A_SHORT_TASK = 30;

/** This process's record of one permit, from when it is asked for. */
export interface Permit {
  readonly id: string;
  readonly scope: string;
  readonly askedAt: number;
  phase: Phase;
  weight: number;
  trustedUntil: number;
  isReusable: boolean;
}

export interface LedgerListener {
  onNews(): void;
  /** A request of this scope that goes with the news may take the slot that has come free. */
  onReusable(scope: string): void;
}

/** The leases that this process holds, and what Redis has yet to hear of them. */
export class Ledger implements Topic {
  #ids = 0;
  readonly #live = new Map<Permit, PermitRequest>();
  readonly #unreported = new Set<Permit>();
  readonly #renewal = alarmOn(realTime, () => this.#renew());
  readonly #watchdog = alarmOn(realTime, () => this.#revokeLapsed());
  readonly #protocol: Protocol;
  readonly #corrections: Corrections;
  readonly #listener: LedgerListener;

  constructor(protocol: Protocol, corrections: Corrections, listener: LedgerListener) {
    this.#protocol = protocol;
    this.#corrections = corrections;
    this.#listener = listener;
  }

  get hasNews(): boolean {
    return this.#unreported.size > 0;
  }

  /** Whether all the news would fit in a command that has this load and these scopes already. */
  fitsBeside(load: number, scopes: Iterable<string>): boolean {
    const all = new Set(scopes).add(OVERALL);
    for (const { scope } of this.#unreported) {
      if ((load += loadOf(scope)) > MOST_LOAD || all.add(scope).size > MOST_SCOPES + 1) return false;
    }
    return true;
  }

  get hasLeases(): boolean {
    return this.#live.size > 0;
  }

  /** The id is made here, so that a grant whose answer never came can still be handed back. */
  open(scope: string, weight: number, askedAt: number): Permit {
    const id = `${this.#protocol.process}.${(this.#ids++).toString(36)}`;
    return { id, scope, askedAt, phase: 'granted', weight, trustedUntil: this.#trustFrom(askedAt), isReusable: false };
  }

  grant(permit: Permit, request: PermitRequest): void {
    this.#live.set(permit, request);
    this.#renewal.set(permit.askedAt + this.#protocol.beat);
    this.#watchdog.set(permit.trustedUntil);
    this.#reweigh(permit, request.weight);
    const lease: Lease = {
      start: () => permit.phase === 'granted' && this.#note(permit, 'started'),
      finish: () => this.#finish(permit),
      refund: () => this.refund(permit),
      setWeight: weight => this.#reweigh(permit, weight),
    };
    request.grant(lease);
  }

  refund(permit: Permit): void {
    this.#note(permit, 'refunded');
  }

  write(command: Command): Settle {
    const sentAt = realTime.now();
    const sent: Permit[] = [];
    command.held = this.#live.size;
    for (const permit of this.#unreported) {
      if (!command.admits(permit.scope)) break;
      this.#unreported.delete(permit);
      sent.push(permit);
      command.updates.push([permit.id, command.place(permit.scope), permit.phase, permit.isReusable]);
    }

    return reply => {
      for (const permit of sent) {
        if (reply?.lost[permit.id]) this.#revoke(permit, 'lease-lost');
        else if (reply) permit.trustedUntil = Math.max(permit.trustedUntil, this.#trustFrom(sentAt));
        // News of a lease that has lapsed by now is not worth another try.
        else if (permit.trustedUntil > realTime.now()) this.#unreported.add(permit);
      }
    };
  }

  /** Gives every permit back, and tells the tasks that hold them. */
  surrender(): void {
    for (const permit of [...this.#live.keys()]) {
      this.#revoke(permit, 'closed');
      this.#note(permit, 'finished');
    }
  }

  #trustFrom(time: number): number {
    return time + this.#protocol.lease * TRUSTED_PART_OF_LEASE;
  }

  #reweigh(permit: Permit, weight: number): void {
    if (weight === permit.weight) return;
    this.#corrections.add(permit.id, permit.scope, permit.weight, weight);
    permit.weight = weight;
    this.#listener.onNews();
  }

  #finish(permit: Permit): void {
    const { limits, fastestTrip } = this.#protocol;
    const slots = Math.min(limits.overall.concurrency ?? Infinity, limits.perKey.concurrency ?? Infinity);
    permit.isReusable = slots < Infinity && realTime.now() - permit.askedAt < TRIPS_IN_A_SHORT_TASK * fastestTrip;
    this.#note(permit, 'finished');
    if (permit.isReusable) this.#listener.onReusable(permit.scope);
  }

  #note(permit: Permit, phase: Phase): void {
    permit.phase = phase;
    if (phase === 'finished' || phase === 'refunded') this.#forget(permit);
    this.#unreported.add(permit);
    this.#listener.onNews();
  }

  #forget(permit: Permit): void {
    this.#live.delete(permit);
    if (this.#live.size === 0) for (const alarm of [this.#renewal, this.#watchdog]) alarm.set(Infinity);
  }

  #revoke(permit: Permit, problem: StoreError['problem']): void {
    const request = this.#live.get(permit);
    this.#forget(permit);
    request?.revoke(new StoreError(problem));
  }

  #renew(): void {
    for (const permit of this.#live.keys()) this.#unreported.add(permit);
    this.#renewal.set(realTime.now() + this.#protocol.beat);
    this.#listener.onNews();
  }

  #revokeLapsed(): void {
    for (const permit of [...this.#live.keys()]) {
      if (permit.trustedUntil <= realTime.now()) this.#revoke(permit, 'lease-lost');
      else if (this.#live.has(permit)) this.#watchdog.set(permit.trustedUntil);
    }
  }
}
