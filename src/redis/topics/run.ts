import { costOf, type Rule } from '../../limiter/rate/rule.js';
import type { PermitRequest, StoreHost } from '../../limiter/store/store.js';
import { realTime } from '../../support/real-time.js';
import type { Command, Settle } from '../protocol/command.js';
import type { Protocol } from '../protocol/protocol.js';
import { Verdict } from '../script/index.js';
import type { PermitRecord, Ledger } from './ledger.js';

/** Allows for late timers and slow replies. A pause elsewhere takes this much longer to stop a run. */
const MARGIN = 30;

/** The time in which a bucket gains this many tokens. */
export function timeToRefill(rule: Rule, tokens: number): number {
  return (tokens * rule.interval) / rule.limit;
}

export interface RunOwner {
  readonly protocol: Protocol;
  readonly host: StoreHost;
  readonly ledger: Ledger;
  /** Has `plan` called by then. */
  planAt(time: number): void;
  /** Has `orderSpares` called for the next command. */
  onShortOfSpares(run: Run): void;
  onEnd(run: Run): void;
}

/** A spell in which one bucket is this process's alone, and the limiter's own copy of the rule spaces the starts. */
export class Run {
  #state: 'asked' | 'on' | 'over' = 'asked';
  #cost = 0;
  /** Permits fetched for calls that have yet to ask. */
  readonly #spares: PermitRecord[] = [];
  /** How many more are on their way. */
  #ordered = 0;
  /** Whether a call sleeps until they come. */
  #isAwaited = false;
  /** What the next calls are likely to ask for. With one key after another there is no telling. */
  #likely: { key: unknown; scope: string } | undefined;
  #lastScope: string | undefined;
  /** Of the heaviest request so far. */
  #weight = 0;
  #fullAt = 0;

  constructor(
    private readonly owner: RunOwner,
    readonly id: string,
    /** Of the budget that has the bucket. */
    private readonly key: unknown,
    readonly scope: string,
    readonly rule: Rule,
    readonly endsAt: number,
  ) {}

  /** Whether Redis has yet to say if it lends the bucket. */
  get isAsked(): boolean {
    return this.#state === 'asked';
  }

  /** Of all its starts. */
  get cost(): number {
    return this.#cost;
  }

  noteRequest({ key, weight }: PermitRequest, scope: string): void {
    this.#weight = Math.max(this.#weight, weight);
    this.#likely = (this.#lastScope ?? scope) === scope ? { key, scope } : undefined;
    this.#lastScope = scope;
  }

  /** Answers the request with a spare permit, or makes it wait for one. Returns false if Redis must be asked. */
  serve(request: PermitRequest, scope: string): boolean {
    this.noteRequest(request, scope);
    const [spare] = this.#spares;
    if (spare?.scope === scope && spare.weight >= request.weight) {
      this.#spares.shift();
      this.grant(spare, request);
      return true;
    }
    this.#refundSpares();
    if (this.#ordered === 0 || !this.#likely) return false;
    this.#isAwaited = true;
    this.owner.host.sleep(this.key, this.owner.protocol.beat);
    request.defer();
    return true;
  }

  /** Redis has said that the bucket is ours. */
  confirm(): void {
    if (this.#state === 'over') return;
    this.#state = 'on';
    this.owner.planAt(this.endsAt);
  }

  /** A permit that was exempt from the bucket is good only while its run lasts. */
  grant(record: PermitRecord, request: PermitRequest): void {
    const now = realTime.now();
    if (this.#state !== 'on' || now > this.endsAt) {
      this.end();
      this.owner.ledger.refund(record);
      return request.defer();
    }
    const cost = costOf(this.rule, request.weight);
    this.#cost += cost;
    this.#fullAt = Math.max(now, this.#fullAt) + timeToRefill(this.rule, cost);
    this.owner.ledger.grant(record, request);
    if (record.phase === 'refunded') this.#cost -= cost;
    if (record.phase === 'refunded' || this.#nextAt > this.endsAt) this.end();
    else this.plan(now);
  }

  /** Keeps spares coming. A run that the limiter leaves unused, because some other limit holds it back, is ended. */
  plan(now: number): void {
    if (this.#state !== 'on') return;
    const orderAt = this.#nextAt - this.#notice;
    const giveUpAt = Math.min(this.endsAt, this.#nextAt + this.#notice + this.owner.protocol.trips.usual);
    if (now >= giveUpAt) return this.end();
    this.owner.planAt(orderAt > now ? orderAt : giveUpAt);
    if (this.#sparesWanted(now) > 0) this.owner.onShortOfSpares(this);
  }

  /** Asks for as many spares as are wanted and fit, and returns a `Settle` for each. */
  orderSpares(command: Command, now: number): Settle[] {
    if (!this.#likely) return [];
    const { scope } = this.#likely;
    const wanted = this.#sparesWanted(now);
    const settles: Settle[] = [];
    while (settles.length < wanted && command.reserve(scope)) {
      const record = this.owner.ledger.open(scope, this.#weight, now);
      const index = command.requests.length;
      command.requests.push([record.id, command.placeOf(scope), record.weight, true]);
      this.#ordered++;
      settles.push(reply => {
        this.#ordered--;
        const isGranted = reply?.verdicts[index] === Verdict.granted;
        if (isGranted && this.#state === 'on') this.#spares.push(record);
        else if (isGranted || !reply) this.owner.ledger.refund(record);
        this.#wake();
      });
    }
    return settles;
  }

  end(): void {
    if (this.#state === 'over') return;
    this.#state = 'over';
    this.owner.onEnd(this);
    this.#refundSpares();
    this.#wake();
  }

  /** When the bucket allows the next start. */
  get #nextAt(): number {
    return this.#fullAt - this.#lead;
  }

  /** How long before the bucket is full it has enough for a start. */
  get #lead(): number {
    return timeToRefill(this.rule, (this.rule.burst as number) - costOf(this.rule, this.#weight));
  }

  /** How long before its start a permit is asked for. */
  get #notice(): number {
    return 1.25 * this.owner.protocol.trips.usual + MARGIN;
  }

  /** One for each start that the bucket allows within the notice, less the permits in hand or on their way. */
  #sparesWanted(now: number): number {
    if (!this.#likely) return 0;
    const span = Math.min(now + this.#notice, this.endsAt) - Math.max(now - this.#lead, this.#nextAt);
    const allowed = Math.floor(span / timeToRefill(this.rule, costOf(this.rule, this.#weight))) + 1;
    const starts = Math.min(allowed, this.owner.host.waiting(this.#likely.key));
    return starts - this.#spares.length - this.#ordered - (this.isAsked ? 1 : 0);
  }

  #refundSpares(): void {
    for (const spare of this.#spares.splice(0)) this.owner.ledger.refund(spare);
  }

  #wake(): void {
    if (!this.#isAwaited) return;
    this.#isAwaited = false;
    this.owner.host.wake(this.key, 0);
  }
}
