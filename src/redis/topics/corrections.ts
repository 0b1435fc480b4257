import { realTime } from '../../support/real-time.js';
import type { Command, Settle, Topic } from '../protocol/command.js';

interface Correction {
  readonly id: string;
  readonly scope: string;
  readonly was: number;
  weight: number;
  firstSentAt?: number;
}

/**
 * The changes of weight that Redis has yet to confirm. Each is a difference, so it must count exactly once: they are
 * numbered, sent again until confirmed, and taken by Redis only in order.
 */
export class Corrections implements Topic {
  #confirmed = 0;
  /** How many of the unconfirmed are on their way. */
  #sent = 0;
  readonly #unconfirmed: Correction[] = [];
  /** The last of each permit, while it has never been sent and so can still change. */
  readonly #fresh = new Map<string, Correction>();

  constructor(private readonly leaseTime: number) {}

  get hasNews(): boolean {
    return this.#sent < this.#unconfirmed.length;
  }

  add(id: string, scope: string, was: number, weight: number): void {
    const fresh = this.#fresh.get(id);
    if (fresh) {
      fresh.weight = weight;
    } else if (weight !== was) {
      const correction = { id, scope, was, weight };
      this.#fresh.set(id, correction);
      this.#unconfirmed.push(correction);
    }
  }

  write(command: Command): Settle {
    const now = realTime.now();
    command.confirmed = this.#confirmed;
    for (const correction of command.reserveFor(this.#unconfirmed.slice(this.#sent), ({ scope }) => scope)) {
      const { id, scope, was } = correction;
      this.#fresh.delete(id);
      this.#sent++;
      correction.firstSentAt ??= now;
      // After a lease, Redis may have forgotten whether it made this refund.
      const isOld = now - correction.firstSentAt > this.leaseTime;
      const weight = isOld ? Math.max(was, correction.weight) : correction.weight;
      command.corrections.push({
        number: this.#confirmed + this.#sent,
        id,
        scope: command.placeOf(scope),
        was,
        weight,
      });
    }

    return reply => {
      const count = (command.corrections.at(-1)?.number ?? 0) - this.#confirmed;
      if (count <= 0) return;
      this.#sent = reply ? Math.max(0, this.#sent - count) : 0;
      if (!reply) return;
      this.#unconfirmed.splice(0, count);
      this.#confirmed += count;
    };
  }
}
