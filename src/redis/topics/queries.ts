import type { Remaining, RemainingRate } from '../../limiter/limits.js';
import { OVERALL } from '../../support/key-text.js';
import type { Command, ScopeRemaining, Settle, Topic } from '../protocol/command.js';
import type { Protocol } from '../protocol/protocol.js';

interface Query {
  resolve(remaining: Remaining): void;
  reject(error: unknown): void;
}

/** The calls of `remaining` that wait for an answer, by scope. */
export class Queries implements Topic {
  readonly #unsent = new Map<string, Query[]>();
  readonly #protocol: Protocol;

  constructor(protocol: Protocol) {
    this.#protocol = protocol;
  }

  get hasNews(): boolean {
    return this.#unsent.size > 0;
  }

  ask(scope: string): Promise<Remaining> {
    return new Promise((resolve, reject) => this.#add(scope, { resolve, reject }));
  }

  failAll(error: unknown): void {
    for (const query of [...this.#unsent.values()].flat()) query.reject(error);
    this.#unsent.clear();
  }

  write(command: Command): Settle {
    const { overall, perKey } = this.#protocol.limits;
    const rulesOf = (scope: string): typeof overall.rate => (scope === OVERALL ? overall : perKey).rate;
    const sent = new Map<string, Query[]>();
    for (const [scope, queries] of this.#unsent) {
      if (!command.admits(scope)) break;
      this.#unsent.delete(scope);
      sent.set(scope, queries);
      command.place(scope);
    }
    for (const scope of sent.size > 0 ? new Set([OVERALL, ...sent.keys()]) : []) {
      command.queries.push({ scope: command.place(scope), rules: rulesOf(scope) });
    }

    const answer = (scopes: string[], found: Partial<Record<string, ScopeRemaining>>): Remaining | undefined => {
      const remaining: Remaining = { slots: Infinity, rate: [] };
      for (const scope of scopes) {
        const own = found[scope];
        if (!own) return undefined;
        remaining.slots = Math.min(remaining.slots, own.slots ?? Infinity);
        rulesOf(scope).forEach(({ limit, interval }, index) => {
          const { left, moreIn } = own[index + 1] as RemainingRate;
          remaining.rate.push({ limit, interval, isPerKey: scope !== OVERALL, left, moreIn });
        });
      }
      return remaining;
    };
    return reply => {
      for (const [scope, queries] of sent) {
        for (const query of queries) {
          const remaining = reply && answer([...new Set([OVERALL, scope])], reply.remaining);
          if (remaining) query.resolve(remaining);
          else this.#add(scope, query);
        }
      }
    };
  }

  #add(scope: string, query: Query): void {
    const queries = this.#unsent.get(scope);
    if (queries) queries.push(query);
    else this.#unsent.set(scope, [query]);
  }
}
