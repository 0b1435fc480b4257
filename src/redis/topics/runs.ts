import { costOf, type Rule } from '../../limiter/rate/rule.js';
import type { PermitRequest, StoreHost } from '../../limiter/store/store.js';
import { alarmOn } from '../../support/alarm.js';
import { OVERALL } from '../../support/key-text.js';
import { realTime } from '../../support/real-time.js';
import type { Command, Settle, Topic } from '../protocol/command.js';
import type { Protocol } from '../protocol/protocol.js';
import type { Corrections } from './corrections.js';
import type { Ledger } from './ledger.js';
import { Run, timeToRefill, type RunOwner } from './run.js';

/** A change of hands costs up to two round trips. A longer run wastes less, and makes the others wait longer. */
const TRIPS_IN_A_RUN = 30;
const SHORTEST_RUN = 500;
const LONGEST_RUN = 1000;

/**
 * A small bucket would spend its time waiting for round trips, so a process with several waiters borrows it for a run
 * of starts. Every other limit still needs a permit for each start, and those are fetched just ahead of need.
 */
export class Runs implements Topic, RunOwner {
  #ids = 0;
  readonly #open = new Map<string, Run>();
  /** Those in which the next command makes requests. */
  readonly #named = new Set<Run>();
  readonly #wantingSpares = new Set<Run>();
  readonly #unreportedEnds = new Set<Run>();
  readonly #alarm = alarmOn(realTime, () => this.#open.forEach(run => run.plan(realTime.now())));

  constructor(
    readonly protocol: Protocol,
    readonly host: StoreHost,
    readonly ledger: Ledger,
    private readonly corrections: Corrections,
    private readonly onNews: () => void,
  ) {}

  get hasNews(): boolean {
    return this.#wantingSpares.size + this.#unreportedEnds.size > 0;
  }

  /** The run, if any, that covers the requests of this scope. */
  under(scope: string): Run | undefined {
    return this.#open.get(OVERALL) ?? this.#open.get(scope);
  }

  /** Asks for a run in the next command, if this request would gain by one. */
  consider(request: PermitRequest, scope: string): void {
    if (this.under(scope)) return;
    const { overall, perKey } = this.protocol.limits;
    // A start is never in two runs.
    const overallRule = this.#open.size === 0 ? this.#ruleToBorrow(overall.rate, undefined, request) : undefined;
    const rule = overallRule ?? (scope === OVERALL ? undefined : this.#ruleToBorrow(perKey.rate, request.key, request));
    if (!rule) return;
    const [key, own] = overallRule ? [undefined, OVERALL] : [request.key, scope];
    const id = `${this.protocol.process}.${this.#ids++}`;
    const run = new Run(this, id, key, own, rule, realTime.now() + this.#duration);
    run.noteRequest(request, scope);
    this.#open.set(own, run);
    this.#wantingSpares.add(run);
  }

  /** The run, if any, in which the next command makes a request of this scope. */
  join(scope: string): Run | undefined {
    const run = this.under(scope);
    if (run) this.#named.add(run);
    return run;
  }

  endAll(): void {
    for (const run of this.#open.values()) run.end();
  }

  planAt(time: number): void {
    this.#alarm.set(time);
  }

  onShortOfSpares(run: Run): void {
    this.#wantingSpares.add(run);
    this.onNews();
  }

  onEnd(run: Run): void {
    this.#open.delete(run.scope);
    if (this.#open.size === 0) this.#alarm.set(Infinity);
    this.#wantingSpares.delete(run);
    this.#unreportedEnds.add(run);
    this.onNews();
  }

  write(command: Command): Settle {
    const now = realTime.now();
    const settles = [this.#writeEnds(command)];
    const orders = this.#writeOrders(command, now);
    // A spare is kept only if its run is on, so the runs are settled first.
    settles.push(this.#writeNamed(command, now), ...orders);
    return reply => settles.forEach(settle => settle(reply));
  }

  get #duration(): number {
    const { trips, leaseTime } = this.protocol;
    return Math.min(leaseTime / 2, LONGEST_RUN, Math.max(SHORTEST_RUN, TRIPS_IN_A_RUN * trips.usual));
  }

  /** A bucket that would overflow during the round trips of one start, and has more waiters than tokens. */
  #ruleToBorrow(rules: readonly Rule[], key: unknown, { weight }: PermitRequest): Rule | undefined {
    const { trips } = this.protocol;
    return rules.find(rule => {
      const { burst } = rule;
      if (!burst || Math.max(2 * timeToRefill(rule, burst), 4 * trips.usual) > this.#duration) return false;
      const cost = costOf(rule, weight);
      return timeToRefill(rule, burst - cost) <= 3 * trips.fastest + 2 && this.host.waiting(key) * cost > burst;
    });
  }

  /** Corrections go first, or a refund that the limiter has already spent would reach the shared bucket too. */
  #writeEnds(command: Command): Settle {
    const ended = this.corrections.hasNews ? [] : command.reserveFor(this.#unreportedEnds, ({ scope }) => scope);
    for (const run of ended) {
      this.#unreportedEnds.delete(run);
      command.endedRuns.push({ id: run.id, scope: command.placeOf(run.scope), cost: run.cost });
    }
    return reply => {
      if (reply) return;
      // A run that Redis never hears the end of lapses by itself.
      for (const run of ended) if (run.endsAt > realTime.now()) this.#unreportedEnds.add(run);
    };
  }

  #writeOrders(command: Command, now: number): Settle[] {
    const settles = [];
    for (const run of this.#wantingSpares) {
      if (command.isFull) break;
      this.#wantingSpares.delete(run);
      const orders = run.orderSpares(command, now);
      if (orders.length > 0) this.#named.add(run);
      settles.push(...orders);
    }
    return settles;
  }

  #writeNamed(command: Command, now: number): Settle {
    const named = [...this.#named];
    this.#named.clear();
    for (const { id, scope, rule, isAsked, endsAt } of named) {
      const duration = isAsked ? Math.ceil(endsAt - now) : undefined;
      command.runs.push({ id, scope: command.placeOf(scope), rule, duration });
    }
    return reply => {
      for (const run of named) {
        if (reply?.runs[run.id]) run.confirm();
        else run.end();
        // Redis does not have the run, so need not hear of its end.
        if (reply && !reply.runs[run.id]) this.#unreportedEnds.delete(run);
      }
    };
  }
}
