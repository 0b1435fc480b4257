import { costOf, type Rule } from '../../limiter/rate/rule.js';
import type { PermitRequest, StoreHost } from '../../limiter/store/store.js';
import { alarmOn } from '../../support/alarm.js';
import { OVERALL } from '../../support/key-text.js';
import { realTime } from '../../support/real-time.js';
import type { Command, Settle, Topic } from '../protocol/command.js';
import type { Corrections } from './corrections.js';
import type { Ledger, Permit } from './ledger.js';
import type { Protocol } from '../protocol/protocol.js';
import { Run, timeToRefill } from './run.js';
import { Verdict } from '../script/index.js';

/** A change of hands costs up to two round trips. A longer run wastes less, and makes the others wait longer. */
const TRIPS_IN_A_RUN = 30;
const SHORTEST_RUN = 500;
const LONGEST_RUN = 1000;

/** Allows for late timers and slow replies. A pause elsewhere takes this much longer to stop a run. */
const MARGIN = 30;

/**
 * A small bucket would spend its time waiting for round trips, so a process with several waiters borrows it for a run
 * of starts. Every other limit still needs a permit for each start, and those are fetched just ahead of need.
 */
export class Runs implements Topic {
  #ids = 0;
  readonly #open = new Map<string, Run>();
  /** Those in which the next command makes requests. */
  readonly #named = new Set<Run>();
  readonly #wantingSpares = new Set<Run>();
  readonly #unreportedEnds = new Set<Run>();
  readonly #alarm = alarmOn(realTime, () => this.#review());

  constructor(
    private readonly protocol: Protocol,
    private readonly host: StoreHost,
    private readonly ledger: Ledger,
    private readonly corrections: Corrections,
    private readonly onNews: () => void,
  ) {}

  get hasNews(): boolean {
    return this.#wantingSpares.size + this.#unreportedEnds.size > 0;
  }

  /** Answers the request with a spare permit, or makes it wait for one. Returns false if Redis must be asked. */
  serve(request: PermitRequest, scope: string): boolean {
    const run = this.#under(scope);
    if (!run) return false;
    run.noteRequest(request, scope);
    const [spare] = run.spares;
    if (spare?.scope === scope && spare.weight >= request.weight) {
      this.grant(run, run.spares.shift() as Permit, request);
      return true;
    }
    this.#refundSpares(run);
    if (run.ordered === 0 || !run.likely) return false;
    run.isAwaited = true;
    this.host.sleep(run.key, this.protocol.beat);
    request.defer();
    return true;
  }

  /** Asks for a run in the next command, if this request would gain by one. */
  consider(request: PermitRequest, scope: string): void {
    if (this.#under(scope)) return;
    const { overall, perKey } = this.protocol.limits;
    // A start is never in two runs.
    const overallRule = this.#open.size === 0 ? this.#ruleToBorrow(overall.rate, undefined, request) : undefined;
    const rule = overallRule ?? (scope === OVERALL ? undefined : this.#ruleToBorrow(perKey.rate, request.key, request));
    if (!rule) return;
    const [key, own] = overallRule ? [undefined, OVERALL] : [request.key, scope];
    const run = new Run(`${this.protocol.process}.${this.#ids++}`, key, own, rule, realTime.now() + this.#duration);
    run.noteRequest(request, scope);
    this.#open.set(own, run);
    this.#wantingSpares.add(run);
  }

  /** The run, if any, in which the next command makes a request of this scope. */
  join(scope: string): Run | undefined {
    const run = this.#under(scope);
    if (run) this.#named.add(run);
    return run;
  }

  /** A permit that was exempt from the bucket is good only while its run lasts. */
  grant(run: Run, permit: Permit, request: PermitRequest): void {
    const now = realTime.now();
    if (run.state !== 'on' || now > run.endsAt) {
      this.end(run);
      this.ledger.refund(permit);
      return request.defer();
    }
    run.noteStart(request.weight, now);
    this.ledger.grant(permit, request);
    if (permit.phase === 'refunded') run.cost -= costOf(run.rule, request.weight);
    if (permit.phase === 'refunded' || run.nextAt > run.endsAt) this.end(run);
    else this.#plan(run, now);
  }

  end(run: Run): void {
    if (run.state === 'over') return;
    run.state = 'over';
    this.#open.delete(run.scope);
    if (this.#open.size === 0) this.#alarm.set(Infinity);
    this.#wantingSpares.delete(run);
    this.#unreportedEnds.add(run);
    this.#refundSpares(run);
    this.#wake(run);
    this.onNews();
  }

  endAll(): void {
    for (const run of this.#open.values()) this.end(run);
  }

  write(command: Command): Settle {
    const now = realTime.now();
    const ended = this.#writeEnds(command);
    const orders = this.#writeOrders(command, now);
    const named = [...this.#named];
    this.#named.clear();
    for (const { id, scope, rule, state, endsAt } of named) {
      const duration = state === 'asked' ? Math.ceil(endsAt - now) : undefined;
      command.runs.push({ id, scope: command.place(scope), rule, duration });
    }

    return reply => {
      // A run that Redis never hears the end of lapses by itself.
      if (!reply) for (const run of ended) if (run.endsAt > realTime.now()) this.#unreportedEnds.add(run);
      for (const run of named) {
        if (!reply?.runs[run.id]) this.end(run);
        else if (run.state === 'asked') run.state = 'on';
        if (reply && !reply.runs[run.id]) this.#unreportedEnds.delete(run);
        if (run.state === 'on') this.#alarm.set(run.endsAt);
      }
      for (const { run, permit, index } of orders) {
        run.ordered--;
        const isGranted = reply?.verdicts[index] === Verdict.granted;
        if (isGranted && run.state === 'on') run.spares.push(permit);
        else if (isGranted || !reply) this.ledger.refund(permit);
        this.#wake(run);
      }
    };
  }

  get #duration(): number {
    const { usualTrip, lease } = this.protocol;
    return Math.min(lease / 2, LONGEST_RUN, Math.max(SHORTEST_RUN, TRIPS_IN_A_RUN * usualTrip));
  }

  /** How long before its start a permit is asked for. */
  get #notice(): number {
    return 1.25 * this.protocol.usualTrip + MARGIN;
  }

  #under(scope: string): Run | undefined {
    return this.#open.size === 0 ? undefined : (this.#open.get(OVERALL) ?? this.#open.get(scope));
  }

  /** A bucket that would overflow during the round trips of one start, and has more waiters than tokens. */
  #ruleToBorrow(rules: readonly Rule[], key: unknown, { weight }: PermitRequest): Rule | undefined {
    const { fastestTrip, usualTrip } = this.protocol;
    return rules.find(rule => {
      const { burst } = rule;
      if (!burst || Math.max(2 * timeToRefill(rule, burst), 4 * usualTrip) > this.#duration) return false;
      const cost = costOf(rule, weight);
      return timeToRefill(rule, burst - cost) <= 3 * fastestTrip + 2 && this.host.waiting(key) * cost > burst;
    });
  }

  /** Corrections go first, or a refund that the limiter has already spent would reach the shared bucket too. */
  #writeEnds(command: Command): Run[] {
    const ended: Run[] = [];
    for (const run of this.corrections.hasNews ? [] : this.#unreportedEnds) {
      if (!command.admits(run.scope)) break;
      this.#unreportedEnds.delete(run);
      ended.push(run);
      command.endedRuns.push({ id: run.id, scope: command.place(run.scope), cost: run.cost });
    }
    return ended;
  }

  #writeOrders(command: Command, now: number): { run: Run; permit: Permit; index: number }[] {
    const orders = [];
    for (const run of this.#wantingSpares) {
      const { likely } = run;
      if (command.isFull) break;
      this.#wantingSpares.delete(run);
      if (!likely) continue;
      for (let count = this.#sparesWanted(run, now); count > 0 && command.admits(likely.scope); count--) {
        const permit = this.ledger.open(likely.scope, likely.weight, now);
        const index = command.requests.push([permit.id, command.place(permit.scope), permit.weight, true]) - 1;
        run.ordered++;
        orders.push({ run, permit, index });
        this.#named.add(run);
      }
    }
    return orders;
  }

  #sparesWanted(run: Run, now: number): number {
    if (!run.likely) return 0;
    const starts = Math.min(run.startsBy(now + this.#notice, now), this.host.waiting(run.likely.key));
    return starts - run.spares.length - run.ordered - (run.state === 'asked' ? 1 : 0);
  }

  /** A run that the limiter leaves unused, because some other limit holds it back, is ended. */
  #plan(run: Run, now: number): void {
    if (run.state !== 'on') return;
    const orderAt = run.nextAt - this.#notice;
    const giveUpAt = Math.min(run.endsAt, run.nextAt + this.#notice + this.protocol.usualTrip);
    if (now >= giveUpAt) return this.end(run);
    this.#alarm.set(orderAt > now ? orderAt : giveUpAt);
    if (this.#sparesWanted(run, now) <= 0) return;
    this.#wantingSpares.add(run);
    this.onNews();
  }

  #review(): void {
    for (const run of this.#open.values()) this.#plan(run, realTime.now());
  }

  #refundSpares(run: Run): void {
    for (const spare of run.spares.splice(0)) this.ledger.refund(spare);
  }

  #wake(run: Run): void {
    if (!run.isAwaited) return;
    run.isAwaited = false;
    this.host.wake(run.key, 0);
  }
}
