import { Deque } from '../support/deque.js';
import type { Applicant } from '../task/gate.js';
import type { Run } from '../task/runner.js';
import type { Dispatcher } from './dispatcher.js';
import type { Ticket } from './ticket.js';

interface BareRun extends Run {
  readonly executor: Applicant;
}

/**
 * The tail of the keyless lane: runs with no terms, which get their tickets only as they reach the front, or when
 * something has to see them all. That halves the heap of a long queue, and the time spent collecting garbage.
 */
export class BareRuns {
  #isIssuing = false;
  readonly #runs = new Deque<BareRun>();
  readonly #dispatcher: Dispatcher;

  constructor(dispatcher: Dispatcher) {
    this.#dispatcher = dispatcher;
  }

  /** Whether a new run would have to wait, with no option needing to reach it meanwhile. */
  get hasRoom(): boolean {
    const { lanes, link, aging, maxWait, overflow, queued, maxQueue } = this.#dispatcher;
    if (link || aging || maxWait !== undefined || overflow === 'drop-oldest') return false;
    return queued < maxQueue && (this.#runs.size > 0 || !!lanes.keyless.waiters.first);
  }

  add(run: BareRun): void {
    const dispatcher = this.#dispatcher;
    this.#runs.push(run);
    dispatcher.overall.waiting++;
    // With every slot taken, a round would only serve listeners.
    if (dispatcher.afterRound || !dispatcher.overall.isFull) dispatcher.dispatch();
  }

  /** Gives a free slot straight to the first run, if nobody else waits and no time limit applies. Says if it did. */
  startUnopposed(): boolean {
    const { backlog, overall } = this.#dispatcher;
    if (this.#runs.size === 0 || backlog.first || overall.meters.length > 0 || overall.isPaused) return false;
    const ticket = this.#issue();
    ticket.count(1, 0);
    ticket.take();
    return true;
  }

  /** Puts the first run in its lane, if it would be next there. */
  moveUp(): void {
    if (this.#runs.size > 0 && (this.#dispatcher.lanes.keyless.waiters.first?.rank ?? 1) > 0) this.#enqueue();
  }

  /** The caller holds the dispatcher's lock. */
  issueAll(): void {
    while (this.#runs.size > 0 && !this.#isIssuing) this.#enqueue();
  }

  #enqueue(): void {
    this.#isIssuing = true;
    this.#issue().enqueue();
    this.#isIssuing = false;
  }

  #issue(): Ticket {
    const run = this.#runs.shift();
    this.#dispatcher.overall.waiting--;
    return (run.pass = this.#dispatcher.issue(run, run.executor, {}));
  }
}
