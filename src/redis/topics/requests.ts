import type { PermitRequest } from '../../limiter/store/store.js';
import { ignore } from '../../support/ignore.js';
import { OVERALL } from '../../support/key-text.js';
import { realTime } from '../../support/real-time.js';
import {
  loadOf,
  MOST_LOAD,
  MOST_SCOPES,
  type Command,
  type Reply,
  type Settle,
  type Topic,
} from '../protocol/command.js';
import { scopeOf } from '../protocol/keys.js';
import type { Protocol } from '../protocol/protocol.js';
import { Verdict } from '../script/index.js';
import type { PermitRecord, Ledger } from './ledger.js';
import type { Lines } from './lines.js';
import type { Run } from './run.js';
import type { Runs } from './runs.js';

const SMALLEST_BATCH = 8;

const neverFits = ({ weight }: PermitRecord): RangeError =>
  new RangeError(`RedisStore: weight must fit the rules of every process, got ${weight}`);

interface Asked {
  readonly request: PermitRequest;
  readonly record: PermitRecord;
  readonly run: Run | undefined;
}

/** The limiter's open requests. Only one batch is at Redis at a time, so that no call can overtake another. */
export class Requests implements Topic {
  /** A batch gathers, may give way to the ledger for one command, and is then asked for. */
  #state: 'gathering' | 'gave-way' | 'asking' = 'gathering';
  #load = 0;
  /** Follows what Redis grants, since a request that is turned away is wasted work. */
  #batchSize = SMALLEST_BATCH;
  readonly #unsent = new Map<PermitRequest, string>();
  /** The keys of the unsent requests, by scope. */
  readonly #keys = new Map<string, unknown>();

  constructor(
    private readonly protocol: Protocol,
    private readonly ledger: Ledger,
    private readonly lines: Lines,
    private readonly runs: Runs,
    private readonly isClosed: () => boolean,
  ) {}

  get hasNews(): boolean {
    return this.#unsent.size > 0;
  }

  /** A batch always fits in one command. */
  get hasRoom(): boolean {
    if (this.#state === 'asking' || this.#unsent.size >= this.#batchSize) return false;
    return this.#load + 2 <= MOST_LOAD && this.#keys.size < MOST_SCOPES;
  }

  add(request: PermitRequest): void {
    const scope = scopeOf(request.key);
    if (this.#unsent.size === 0 && this.runs.under(scope)?.serve(request, scope)) return;
    this.#unsent.set(request, scope);
    this.#keys.set(scope, request.key);
    this.#load += loadOf(scope);
  }

  deferUnsent(): void {
    const unsent = [...this.#unsent.keys()];
    this.#clear();
    for (const request of unsent) request.defer();
  }

  write(command: Command): Settle {
    if (this.#unsent.size === 0) return ignore;
    // Finishes go first, since the requests may need their slots. But only once, or they could hold the requests up.
    if (this.#state === 'gathering' && !this.ledger.fitsBeside(this.#load, this.#keys.keys())) {
      this.#state = 'gave-way';
      return ignore;
    }

    const now = realTime.now();
    for (const [request, scope] of this.#unsent) this.runs.consider(request, scope);
    const batch = Array.from(this.#unsent, ([request, scope]): Asked => {
      const record = this.ledger.open(scope, request.weight, now);
      command.reserve(scope);
      command.requests.push([record.id, command.placeOf(scope), record.weight, false]);
      return { request, record, run: this.runs.join(scope) };
    });
    const keys = new Map(this.#keys).set(OVERALL, undefined);
    this.#clear();
    this.#state = 'asking';
    this.lines.holdWakeUps();

    return reply => {
      this.#state = 'gathering';
      if (reply) {
        for (const [scope, key] of keys) this.lines.update(scope, key, reply.waits[scope]);
        this.#answer(batch, reply);
      } else {
        // Redis may have granted them all the same.
        for (const asked of batch) this.#handBack(asked);
      }
      this.lines.releaseWakeUps();
    };
  }

  #clear(): void {
    this.#unsent.clear();
    this.#keys.clear();
    this.#load = 0;
  }

  #answer(batch: Asked[], { verdicts, waits }: Reply): void {
    batch.forEach((asked, index) => this.#follow(verdicts[index], asked));
    batch.forEach(({ run }, index) => {
      // Some other limit binds, so the bucket is of more use to the others.
      if (verdicts[index] === Verdict.deferred) run?.end();
    });
    const granted = batch.filter((_asked, index) => verdicts[index] === Verdict.granted).length;
    // It was no waste to learn that a key must wait.
    const useful = granted + Object.keys(waits).length;
    const next = useful < batch.length ? 2 * useful : Math.max(this.#batchSize, 4 * useful);
    this.#batchSize = Math.max(SMALLEST_BATCH, Math.min(MOST_LOAD, next));
  }

  #follow(verdict: string | undefined, asked: Asked): void {
    const { request, record, run } = asked;
    const isStale = realTime.now() - record.askedAt > this.protocol.leaseTime / 2;
    if (verdict === Verdict.deferred) request.defer();
    else if (verdict === Verdict.neverFits) request.refuse(neverFits(record));
    else if (isStale || this.isClosed()) this.#handBack(asked);
    else if (run) run.grant(record, request);
    else this.ledger.grant(record, request);
  }

  #handBack({ request, record }: Asked): void {
    this.ledger.refund(record);
    request.defer();
  }
}
