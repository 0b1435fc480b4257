import { endStay, type Waiter } from '../support/backlog.js';
import { anAmount, check } from '../support/checks.js';
import { leave, type Place } from '../support/ranked-queue.js';
import type { Applicant, Outcome, Pass, Terms } from '../task/gate.js';
import type { Run } from '../task/runner.js';
import { Charge } from './charge.js';
import type { Dispatcher } from './dispatcher.js';
import type { Lane } from './lanes.js';

/** `claiming` and `running` hold a slot; `resting` is the sleep between two attempts. */
type State = 'new' | 'queued' | 'claiming' | 'running' | 'resting' | 'closed';

/** One call's way through a dispatcher. Each step leaves every queue and count consistent, then dispatches. */
export class Ticket implements Pass, Waiter {
  readonly key: unknown;
  readonly weight: number;
  readonly maxWait: number | undefined;
  readonly lane: Lane;
  state: State = 'new';
  stay: Place<unknown> | undefined;
  charge: Charge | undefined;
  #place: Place<Ticket> | undefined;
  /** Read only with aging. */
  #arrivedAt: number | undefined;
  /** How many attempts the dispatcher had started before this one. */
  #startNumber = 0;
  readonly #priority: number;
  readonly #dispatcher: Dispatcher;
  readonly #applicant: Applicant;

  constructor(
    dispatcher: Dispatcher,
    readonly run: Run,
    applicant: Applicant,
    { key, priority = 0, weight = 1, maxWait }: Terms,
  ) {
    this.key = key;
    this.weight = weight;
    this.maxWait = maxWait ?? dispatcher.maxWait;
    this.lane = dispatcher.lanes.open(key);
    this.#priority = priority;
    this.#dispatcher = dispatcher;
    this.#applicant = applicant;
  }

  get isWaiting(): boolean {
    return this.state === 'queued' || this.state === 'claiming';
  }

  enqueue(): void {
    const dispatcher = this.#dispatcher;
    if (this.state === 'new') this.count(1, 0);
    else dispatcher.resting.delete(this);
    try {
      if (this.weight !== 1) check(dispatcher.name, 'weight', this.weight, anAmount);
      dispatcher.link?.checkKey(this.key);
    } catch (error) {
      return this.refuse(error);
    }
    if (this.refuseIfUnfit()) return;
    dispatcher.lock();
    if (this.key === undefined) dispatcher.bare.issueAll();
    else dispatcher.bare.moveUp();
    dispatcher.backlog.enlist(this, this.maxWait);
    this.#arrivedAt = undefined;
    this.joinLane();
    dispatcher.unlock();
  }

  /** All waiters age alike, so ranking by the time of arrival keeps them in order without touching them again. */
  joinLane(turn?: number): void {
    const { aging, clock, lanes } = this.#dispatcher;
    const handicap = aging ? (this.#arrivedAt ??= clock.now()) / aging : 0;
    this.state = 'queued';
    leave(this.#place);
    this.#place = this.lane.waiters.add(this, handicap - this.#priority, this.stay?.order);
    lanes.file(this.lane, turn);
  }

  /** Fails a call that no amount of waiting would let start. */
  refuseIfUnfit(): boolean {
    const { name, overall } = this.#dispatcher;
    const meter = overall.tooSmallFor(this.weight) ?? this.lane.tooSmallFor(this.weight);
    if (!meter) return false;
    const words = `at most ${meter.capacity} to ever fit the rate rule`;
    this.refuse(new RangeError(`${name}: weight must be ${words}, got ${meter.costOf(this.weight)}`));
    return true;
  }

  /** Takes every local limit at once, then starts, or asks the store. */
  take(): void {
    const { overall, link } = this.#dispatcher;
    const { lane } = this;
    overall.slotsTaken++;
    lane.slotsTaken++;
    this.charge = link || overall.meters.length + lane.meters.length > 0 ? this.#holdCharge() : undefined;
    this.state = 'claiming';
    leave(this.#place);
    if (link) link.claim(this);
    else this.start();
  }

  start(): void {
    const dispatcher = this.#dispatcher;
    endStay(this);
    dispatcher.lanes.endTurn(this.lane);
    this.count(-1, 1);
    this.state = 'running';
    this.#startNumber = dispatcher.countStart();
    dispatcher.reportOn('start', this.key);
    this.#applicant.admit(this.run);
  }

  use(): Charge | undefined {
    this.charge?.use();
    return this.charge;
  }

  started(): void {
    if (!this.charge) return;
    this.charge.start();
    this.#refile();
  }

  timedOut(): void {
    this.#dispatcher.adaptive?.onCongestion(this.#startNumber);
    this.#dispatcher.reportOn('timeout', this.key);
  }

  freeSlot(): void {
    this.#dispatcher.overall.slotsTaken--;
    this.lane.slotsTaken--;
    this.charge?.end();
  }

  rest(): void {
    this.freeSlot();
    this.count(1, -1);
    this.state = 'resting';
    this.#dispatcher.resting.add(this);
    this.#dispatcher.reportOn('retry', this.key);
    this.#refile();
  }

  close(outcome: Outcome): void {
    const dispatcher = this.#dispatcher;
    const { state } = this;
    if (state === 'closed') return;
    this.state = 'closed';
    if (state === 'running') {
      if (outcome === 'completed') dispatcher.adaptive?.onSuccess(this.#startNumber);
      this.count(0, -1);
    } else {
      endStay(this);
      leave(this.#place);
      dispatcher.resting.delete(this);
      this.count(-1, 0);
    }
    if (state === 'running' || state === 'claiming') this.freeSlot();
    dispatcher.overall[outcome]++;
    this.lane[outcome]++;
    dispatcher.reportOn(outcome, this.key);
    this.#refile();
  }

  refuse(error: unknown, outcome: Outcome = 'failed'): void {
    if (this.state === 'closed') return;
    this.#dispatcher.lock();
    this.close(outcome);
    this.run.cancelTimer?.();
    this.#applicant.refuse(this.run, error);
    this.#dispatcher.unlock();
  }

  #holdCharge(): Charge {
    const { overall, clock } = this.#dispatcher;
    return new Charge([...overall.meters, ...this.lane.meters], this.weight, clock, () => this.#refile());
  }

  #refile(): void {
    const { lanes } = this.#dispatcher;
    // A late `setWeight` may find its lane forgotten.
    if (lanes.find(this.key) === this.lane) lanes.file(this.lane);
    this.#dispatcher.dispatch();
  }

  count(waiting: number, running: number): void {
    const { overall } = this.#dispatcher;
    overall.waiting += waiting;
    overall.running += running;
    this.lane.waiting += waiting;
    this.lane.running += running;
  }
}
