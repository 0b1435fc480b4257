import type { PermitRequest } from '../../limiter/store/store.js';
import { ignore } from '../../support/ignore.js';
import { OVERALL } from '../../support/key-text.js';
import { realTime } from '../../support/real-time.js';
import { loadOf, MOST_LOAD, MOST_SCOPES, type Command, type Reply, type Settle, type Topic } from '../protocol/command.js';
import { scopeOf } from '../protocol/keys.js';
import type { Ledger, Permit } from './ledger.js';
import type { Lines } from './lines.js';
import type { Protocol } from '../protocol/protocol.js';
import type { Run } from './run.js';
import type { Runs } from './runs.js';
import { Verdict } from '../script/index.js';

const SMALLEST_BATCH = 8;

interface Asked {
  readonly request: PermitRequest;
  readonly permit: Permit;
  readonly run: Run | undefined;
}

/** The limiter's open requests. Only one batch is at Redis at a time, so that no call can overtake another. */
export class Requests implements Topic {
  isClosed = false;
  #isAsking = false;
  #hasGivenWay = false;
  #load = 0;
  /** Follows what Redis grants, since a request that is turned away is wasted work. */
  #batchSize = SMALLEST_BATCH;
  readonly #unsent = new Map<PermitRequest, string>();
  /** The keys of the unsent requests, by scope. */
  #keys = new Map<string, unknown>();

  constructor(
    private readonly protocol: Protocol,
    private readonly ledger: Ledger,
    private readonly lines: Lines,
    private readonly runs: Runs,
  ) {}

  get hasNews(): boolean {
    return this.#unsent.size > 0;
  }

  /** A batch always fits in one command. */
  get hasRoom(): boolean {
    if (this.#isAsking || this.#unsent.size >= this.#batchSize) return false;
    return this.#load + 2 <= MOST_LOAD && this.#keys.size < MOST_SCOPES;
  }

  add(request: PermitRequest): void {
    const scope = scopeOf(request.key);
    if (this.#unsent.size === 0 && this.runs.serve(request, scope)) return;
    this.#unsent.set(request, scope);
    this.#keys.set(scope, request.key);
    this.#load += loadOf(scope);
  }

  deferUnsent(): void {
    const unsent = [...this.#unsent.keys()];
    this.#unsent.clear();
    this.#keys.clear();
    this.#load = 0;
    for (const request of unsent) request.defer();
  }

  write(command: Command): Settle {
    if (this.#unsent.size === 0) return ignore;
    // Finishes go first, since the requests may need their slots. But only once, or they could hold the requests up.
    this.#hasGivenWay = !this.#hasGivenWay && !this.ledger.fitsBeside(this.#load, this.#keys.keys());
    if (this.#hasGivenWay) return ignore;

    const now = realTime.now();
    for (const [request, scope] of this.#unsent) this.runs.consider(request, scope);
    const batch = Array.from(this.#unsent, ([request, scope]): Asked => {
      const permit = this.ledger.open(scope, request.weight, now);
      command.admits(scope);
      command.requests.push([permit.id, command.place(scope), permit.weight, false]);
      return { request, permit, run: this.runs.join(scope) };
    });
    const keys = this.#keys.set(OVERALL, undefined);
    this.#keys = new Map();
    this.#load = 0;
    this.#unsent.clear();
    this.#isAsking = true;
    this.lines.holdWakeUps();

    return reply => {
      this.#isAsking = false;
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

  #answer(batch: Asked[], { verdicts, waits }: Reply): void {
    let granted = 0;
    batch.forEach((asked, index) => {
      const { request, permit, run } = asked;
      if (verdicts[index] === Verdict.deferred) return request.defer();
      if (verdicts[index] === Verdict.neverFits) {
        return request.refuse(
          new RangeError(`RedisStore: weight must fit the rules of every process, got ${permit.weight}`),
        );
      }
      granted++;
      if (this.isClosed || realTime.now() - permit.askedAt > this.protocol.lease / 2) this.#handBack(asked);
      else if (run) this.runs.grant(run, permit, request);
      else this.ledger.grant(permit, request);
    });
    // Some other limit binds, so the bucket is of more use to the others.
    batch.forEach(({ run }, index) => run && verdicts[index] === Verdict.deferred && this.runs.end(run));
    // It was no waste to learn that a key must wait.
    const useful = granted + Object.keys(waits).length;
    const next = useful < batch.length ? 2 * useful : Math.max(this.#batchSize, 4 * useful);
    this.#batchSize = Math.max(SMALLEST_BATCH, Math.min(MOST_LOAD, next));
  }

  #handBack({ request, permit }: Asked): void {
    this.ledger.refund(permit);
    request.defer();
  }
}
