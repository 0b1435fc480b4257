import type { Stay } from '../support/backlog.js';
import { anAmount, check } from '../support/checks.js';
import { Place } from '../support/ranked-queue.js';
import type { Applicant, Outcome, Pass, Terms } from '../task/gate.js';
import type { Run } from '../task/runner.js';
import { Charge } from './charge.js';
import type { Dispatcher } from './dispatcher.js';
import type { Lane } from './lanes.js';
import type { Claim, Lease } from './store.js';

/** `claiming` and `running` hold a slot; `resting` is the sleep between two attempts. */
type State = 'new' | 'queued' | 'claiming' | 'running' | 'resting' | 'closed';

/** One call's way through a dispatcher. Each step leaves every queue and count consistent, then dispatches. */
export class Ticket implements Pass, Claim {
  readonly key: unknown;
  readonly weight: number;
  readonly maxWait: number | undefined;
  readonly place = new Place<Ticket>(this);
  stay: Stay<Ticket> | undefined;
  #charge: Charge | undefined;
  #state: State = 'new';
  /** The lane's turn when this claim was made, which a deferral gives back. */
  #turn = 0;
  /** Read only with aging. */
  #arrivedAt: number | undefined;
  /** How many attempts the dispatcher had started before this one. */
  #startNumber = 0;
  readonly #priority: number;
  readonly #lane: Lane;
  readonly #dispatcher: Dispatcher;
  readonly #run: Run;
  readonly #applicant: Applicant;

  constructor(
    dispatcher: Dispatcher,
    run: Run,
    applicant: Applicant,
    { key, priority = 0, weight = 1, maxWait }: Terms,
  ) {
    this.key = key;
    this.weight = weight;
    this.maxWait = maxWait ?? dispatcher.maxWait;
    this.#priority = priority;
    this.#lane = dispatcher.lanes.open(key);
    this.#dispatcher = dispatcher;
    this.#run = run;
    this.#applicant = applicant;
  }

  get isWaiting(): boolean {
    return this.#state === 'queued' || this.#state === 'claiming';
  }

  enqueue(): void {
    const dispatcher = this.#dispatcher;
    if (this.#state === 'new') this.#count(1, 0);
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
    this.#state = 'queued';
    this.stay = dispatcher.backlog.add(this, this.maxWait);
    this.place.order = dispatcher.arrivals++;
    this.#arrivedAt = undefined;
    this.joinLane();
    dispatcher.unlock();
  }

  /** All waiters age alike, so ranking by the time of arrival keeps them in order without touching them again. */
  joinLane(turn?: number): void {
    const { aging, clock, lanes } = this.#dispatcher;
    const handicap = aging ? (this.#arrivedAt ??= clock.now()) / aging : 0;
    this.#lane.waiters.add(this.place, handicap - this.#priority, this.place.order);
    lanes.file(this.#lane, turn);
  }

  /** Fails a call that no amount of waiting would let start. */
  refuseIfUnfit(): boolean {
    const { name, overall } = this.#dispatcher;
    const meter = overall.tooSmallFor(this.weight) ?? this.#lane.budget.tooSmallFor(this.weight);
    if (!meter) return false;
    const words = `at most ${meter.capacity} to ever fit the rate rule`;
    this.refuse(new RangeError(`${name}: weight must be ${words}, got ${meter.costOf(this.weight)}`));
    return true;
  }

  /** Takes every local limit at once, then starts, or asks the store. */
  take(): void {
    const dispatcher = this.#dispatcher;
    const { overall, link } = dispatcher;
    const { budget, place } = this.#lane;
    overall.slotsTaken++;
    budget.slotsTaken++;
    this.#charge = link || overall.meters.length + budget.meters.length > 0 ? this.#holdCharge() : undefined;
    this.#turn = place.order;
    this.place.leave();
    if (!link) return this.#start();
    this.#state = 'claiming';
    dispatcher.claiming.add(this);
    dispatcher.lanes.endTurn(this.#lane);
    link.claim(this);
  }

  grant(lease: Lease): void {
    const { steps, overall, claiming } = this.#dispatcher;
    if (this.#state === 'claiming' && this.#charge && steps > 0 && !overall.isPaused && !this.#lane.budget.isPaused) {
      claiming.delete(this);
      this.#charge.lease = lease;
      this.#start();
    } else {
      lease.refund();
      this.defer();
    }
  }

  defer(): void {
    if (this.#state !== 'claiming') return;
    this.#freeSlot();
    this.#state = 'queued';
    this.joinLane(this.#turn);
  }

  use(): Charge | undefined {
    this.#charge?.use();
    return this.#charge;
  }

  started(): void {
    if (!this.#charge) return;
    this.#charge.start();
    this.#refile();
  }

  revoke(reason: unknown): void {
    this.#dispatcher.report({ type: 'lease-lost', key: this.key });
    this.#run.attempt?.abort(reason);
    this.#dispatcher.dispatch();
  }

  timedOut(): void {
    this.#dispatcher.adaptive?.onCongestion(this.#startNumber);
    this.#dispatcher.reportOn('timeout', this.key);
  }

  rest(): void {
    this.#freeSlot();
    this.#count(1, -1);
    this.#state = 'resting';
    this.#dispatcher.resting.add(this);
    this.#dispatcher.reportOn('retry', this.key);
    this.#refile();
  }

  close(outcome: Outcome): void {
    const dispatcher = this.#dispatcher;
    const state = this.#state;
    if (state === 'closed') return;
    this.#state = 'closed';
    if (state === 'running') {
      if (outcome === 'completed') dispatcher.adaptive?.onSuccess(this.#startNumber);
      this.#freeSlot();
      this.#count(0, -1);
    } else {
      if (state === 'claiming') this.#freeSlot();
      if (state === 'queued' || state === 'claiming') dispatcher.backlog.remove(this.stay);
      dispatcher.resting.delete(this);
      this.place.leave();
      this.#count(-1, 0);
    }
    dispatcher.tally[outcome]++;
    this.#lane.tally[outcome]++;
    dispatcher.reportOn(outcome, this.key);
    this.#refile();
  }

  refuse(error: unknown, outcome: Outcome = 'failed'): void {
    if (this.#state === 'closed') return;
    this.#dispatcher.lock();
    this.close(outcome);
    this.#run.cancelTimer?.();
    this.#applicant.refuse(this.#run, error);
    this.#dispatcher.unlock();
  }

  #start(): void {
    const dispatcher = this.#dispatcher;
    dispatcher.backlog.remove(this.stay);
    dispatcher.lanes.endTurn(this.#lane);
    this.#count(-1, 1);
    this.#state = 'running';
    this.#startNumber = dispatcher.countStart();
    dispatcher.reportOn('start', this.key);
    this.#applicant.admit(this.#run);
  }

  #holdCharge(): Charge {
    const { overall, clock } = this.#dispatcher;
    const meters = [...overall.meters, ...this.#lane.budget.meters];
    return new Charge(meters, this.weight, clock, () => this.#refile());
  }

  #freeSlot(): void {
    const { overall, claiming, link } = this.#dispatcher;
    overall.slotsTaken--;
    this.#lane.budget.slotsTaken--;
    if (link) claiming.delete(this);
    this.#charge?.end();
  }

  #refile(): void {
    const { lanes } = this.#dispatcher;
    // A late `setWeight` may find its lane forgotten.
    if (lanes.find(this.key) === this.#lane) lanes.file(this.#lane);
    this.#dispatcher.dispatch();
  }

  #count(waiting: number, running: number): void {
    this.#dispatcher.tally.add(waiting, running);
    this.#lane.tally.add(waiting, running);
  }
}
