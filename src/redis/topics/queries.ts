import type { Remaining, RemainingRate } from '../../limiter/limits.js';
import type { Rule } from '../../limiter/rate/rule.js';
import type { SharedLimits } from '../../limiter/store/store.js';
import { ignore } from '../../support/ignore.js';
import { OVERALL } from '../../support/key-text.js';
import type { Command, Reply, Settle, Topic } from '../protocol/command.js';
import type { Protocol } from '../protocol/protocol.js';

interface Query {
  resolve(remaining: Remaining): void;
  reject(error: unknown): void;
}

const rulesOf = ({ overall, perKey }: SharedLimits, scope: string): readonly Rule[] =>
  (scope === OVERALL ? overall : perKey).rate;

/** What is left for a call of this scope, or `undefined` if Redis has yet to add it up. */
function remainingIn(reply: Reply, limits: SharedLimits, ownScope: string): Remaining | undefined {
  const remaining: Remaining = { slots: Infinity, rate: [] };
  for (const scope of new Set([OVERALL, ownScope])) {
    const found = reply.remaining[scope];
    if (!found) return undefined;
    remaining.slots = Math.min(remaining.slots, found.slots ?? Infinity);
    rulesOf(limits, scope).forEach(({ limit, interval }, index) => {
      const { left, moreIn } = found[index + 1] as RemainingRate;
      remaining.rate.push({ limit, interval, isPerKey: scope !== OVERALL, left, moreIn });
    });
  }
  return remaining;
}

/** The calls of `remaining` that wait for an answer, by scope. */
export class Queries implements Topic {
  readonly #unsent = new Map<string, Query[]>();

  constructor(private readonly protocol: Protocol) {}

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
    const { limits } = this.protocol;
    const sent = new Map(command.reserveFor(this.#unsent, ([scope]) => scope));
    if (sent.size === 0) return ignore;
    for (const scope of sent.keys()) this.#unsent.delete(scope);
    for (const scope of new Set([OVERALL, ...sent.keys()])) {
      command.queries.push({ scope: command.placeOf(scope), rules: rulesOf(limits, scope) });
    }

    return reply => {
      for (const [scope, queries] of sent) {
        for (const query of queries) {
          const remaining = reply && remainingIn(reply, limits, scope);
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
