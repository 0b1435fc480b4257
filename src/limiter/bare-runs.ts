import { Deque } from '../support/deque.js';
import type { Applicant } from '../task/gate.js';
import type { Run } from '../task/runner.js';
import type { Dispatcher } from './dispatcher.js';

/**
 * The tail of the keyless lane: runs with no terms, which get their tickets only as they reach the front, or when
 * something has to see them all. That halves the heap of a long queue, and the time spent collecting garbage.
 */
export class BareRuns {
  #isIssuing = false;
  readonly #runs = new Deque<Run>();
  readonly #applicants = new Deque<Applicant>();
  readonly #dispatcher: Dispatcher;

  constructor(dispatcher: Dispatcher) {
    this.#dispatcher = dispatcher;
  }

  /** Whether a new run would have to wait, with no option needing to reach it meanwhile. */
  get hasRoom(): boolean {
    const { lanes, link, aging, maxWait, overflow, queued, maxQueue } = this.#dispatcher;
    if (link || aging || maxWait !== undefined || overflow === 'drop-oldest') return false;
    return queued < maxQueue && !!lanes.keyless.waiters.first;
  }

  add<R extends Run>(run: R, applicant: Applicant<R>): void {
    this.#runs.push(run);
    this.#applicants.push(applicant);
    this.#dispatcher.overall.waiting++;
    this.#dispatcher.dispatch();
  }

  /** Gives the first run its ticket, if it would be next in its lane. */
  moveUp(): void {
    if (this.#runs.size > 0 && (this.#dispatcher.lanes.keyless.waiters.first?.rank ?? 1) > 0) this.#issue();
  }

  /** The caller holds the dispatcher's lock. */
  issueAll(): void {
    while (this.#runs.size > 0 && !this.#isIssuing) this.#issue();
  }

  #issue(): void {
    const run = this.#runs.shift();
    this.#dispatcher.overall.waiting--;
    this.#isIssuing = true;
    run.pass = this.#dispatcher.issue(run, this.#applicants.shift(), {});
    run.pass.enqueue();
    this.#isIssuing = false;
  }
}
