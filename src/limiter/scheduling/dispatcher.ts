import { alarmOn, type Alarm } from '../../support/alarm.js';
import { anAmount, check } from '../../support/checks.js';
import type { Clock } from '../../support/clock.js';
import { currentContext } from '../../support/current-context.js';
import { inBrackets } from '../../support/errors/call-error.js';
import { Guard } from '../../support/guard.js';
import { leave } from '../../support/ranked-queue.js';
import { WaitList, type Eviction, type Overflow } from '../../support/wait-list.js';
import type { CallTerms, Gate, Outcome } from '../../task/call.js';
import type { LimiterEvent } from '../events.js';
import { capacityOf, costOf } from '../rate/rule.js';
import type { Lease, SharedLimits } from '../store/store.js';
import type { AdaptiveLimit } from './adaptive-limit.js';
import { Budget } from './budget.js';
import { HandOver } from './hand-over.js';
import { Lanes } from './lanes.js';
import { Permit, type Issuer } from './permit.js';
import type { StorePlug, Watcher } from './plugs.js';
import { newCall, ranBy, weightOf, type CallState, type Lane, type LimiterCall } from './records.js';
import { Roster } from './roster.js';

/** A synchronous source cannot be stopped while its values go unjudged, so there is an end to that. */
const MOST_UNDECIDED = 100_000;

export interface Policy extends SharedLimits {
  readonly maxQueue: number;
  readonly overflow?: Overflow;
  readonly maxWait?: number;
  readonly aging?: number;
  readonly adaptive?: AdaptiveLimit;
  /** Needed if `maxQueue` or `maxWait` can turn a call away. */
  readonly errorFor?: (call: LimiterCall, reason: Eviction) => Error;
}

/**
 * Takes calls through their states. Every change is made under the guard, and a round follows: it starts every
 * call that the limits allow, and sets the alarm for the next. Outside this folder, its parts are only read.
 */
export class Dispatcher implements Gate, Issuer<Lane> {
  readonly context = currentContext;
  readonly callFor = newCall;
  readonly overall: Budget;
  readonly lanes: Lanes;
  readonly roster: Roster;
  /** The call whose work is being called. */
  starting: LimiterCall | undefined;
  /** How many more may start: Infinity unless paused. */
  steps = Infinity;
  /** Once set, it turns away every new call. */
  refusal: ((terms: CallTerms) => Error) | undefined;
  #store: StorePlug | undefined;
  #watcher: Watcher | undefined;
  /** Whether a call has joined the queue since the last round. */
  #hasUntriedCalls = false;
  readonly #afterRound: (() => void)[] = [];
  readonly #handOver: HandOver;
  readonly #name: string;
  readonly #alarm: Alarm;
  readonly #guard = new Guard(() => this.#round());

  constructor(
    name: string,
    readonly clock: Clock,
    /** Replaced by `configure`. */
    public policy: Policy,
  ) {
    const evict = (call: LimiterCall, reason: Eviction): void => this.#evict(call, reason);
    this.overall = new Budget(policy.overall);
    this.lanes = new Lanes(this);
    this.roster = new Roster(this.overall, new WaitList(clock, evict, this));
    this.#handOver = new HandOver(this, call => this.#vacate(call));
    this.#name = name;
    this.#alarm = alarmOn(clock, () => this.#guard.run());
  }

  get concurrency(): number {
    return this.overall.concurrency;
  }

  get isCrowded(): boolean {
    return this.roster.waiting.size >= this.policy.maxQueue / 2;
  }

  atomically<Args extends unknown[]>(change: (...args: Args) => void, ...args: Args): void {
    this.#guard.run(change, ...args);
  }

  // The way of a call.

  /** A call that was asking a store gets its place back, and its lane the `turn` that it had. */
  enqueue(call: LimiterCall, turn?: number): void {
    this.#guard.run(this.#enqueue, call, turn);
  }

  readonly #enqueue = (call: LimiterCall, turn?: number): void => {
    const { terms, state } = call;
    const now = this.clock.now();
    if (state === 'new') {
      call.lane = this.lanes.open(terms.key);
      call.madeAt = now;
      call.maxWait = terms.maxWait ?? this.policy.maxWait;
    }
    this.#move(call, 'queued', now + (call.maxWait ?? Infinity));
    if (state === 'new' && this.refusal) return this.refuse(call, this.refusal(terms), 'dropped');
    if (this.#refuseIfUnfit(call)) return;
    this.#hasUntriedCalls = true;
    this.lanes.join(call, now, state === 'asking' || call.runner.policy.keepsPlace, turn);
  };

  /** Makes an attempt with the permit that the call has, unless its owner puts that off. Says whether it did. */
  start(call: LimiterCall, now: number, lease?: Lease): boolean {
    const { runner, lane } = call;
    const permit = call.permit as Permit<Lane>;
    runner.isolate(call, this.#attempt, call, now, lease);
    this.starting = undefined;
    const hasStarted = permit.started();
    if (!hasStarted && call.permit === permit) this.rest(call);
    // Its weight has begun to lapse, so the lane can tell when it opens or may be forgotten.
    if (lane.meters.length > 0) this.lanes.file(lane);
    return hasStarted;
  }

  readonly #attempt = (call: LimiterCall, now: number, lease: Lease | undefined): void => {
    const { runner } = call;
    // The owner's callbacks may also have ended the call.
    if (runner.owner.admits?.(call.subject) === false || call.state !== 'asking') return;
    this.roster.move(call, 'running');
    this.steps--;
    call.permit?.use(now, lease);
    this.note(call, 'start');
    runner.start((this.starting = call));
  };

  rest(call: LimiterCall): void {
    if (call.state === 'ended') return;
    call.ran = ranBy(call, this.clock.now());
    this.roster.move(call, 'resting');
    this.#vacate(call);
  }

  end(call: LimiterCall, outcome: Outcome, error?: unknown): void {
    if (call.state === 'ended' || call.state === 'new') return;
    this.note(call, outcome);
    this.overall.counts[outcome]++;
    call.lane.counts[outcome]++;
    this.#watcher?.onEnd(call, outcome, error);
    this.roster.move(call, 'ended');
    if (!this.#isInTheWay(call)) return this.#vacate(call);
    call.permit?.stopCounting();
    if (call.cancelled) this.#handOver.afterTeardown(call);
    else this.#handOver.afterCaller(call, call === this.starting);
  }

  refuse(call: LimiterCall, error: unknown, outcome: Outcome = 'failed'): void {
    if (call.state === 'ended') return;
    this.#guard.run(() => {
      const { runner } = call;
      this.end(call, outcome, error);
      runner.cancel(call);
      runner.isolate(call, () => runner.owner.onError(call.subject, error));
    });
  }

  note(call: LimiterCall, type: Outcome | 'start' | 'retry' | 'timeout'): void {
    this.policy.adaptive?.note(type, call.permit);
    this.#watcher?.onEvent({ type, key: call.terms.key });
  }

  onChange(lane: Lane): void {
    this.#guard.run(() => this.lanes.file(lane));
  }

  mayYetStart(count: number): boolean {
    const free = this.#hasUntriedCalls ? Math.min(this.overall.freeSlots, MOST_UNDECIDED) : 0;
    return count > 0 ? count <= free + this.#handOver.size : free > 0;
  }

  afterRound(action: () => void): void {
    this.#afterRound.push(action);
  }

  holdsBack(key: unknown, isResting: boolean): boolean {
    const lane = this.lanes.find(key);
    if (!lane) return false;
    const wanted = lane.counts.waiting + (isResting ? 0 : 1);
    return wanted > lane.freeSlots || lane.opensAt(wanted, this.clock.now()) > 0;
  }

  // The plugs.

  useStore(store: StorePlug | undefined): void {
    this.#store = store;
  }

  watch(watcher: Watcher | undefined): void {
    this.#watcher = watcher;
  }

  report(event: LimiterEvent): void {
    this.#watcher?.onEvent(event);
  }

  // The round.

  #round(): void {
    const { waiting } = this.roster;
    const { maxQueue, overflow } = this.policy;
    this.#startAllowed();
    this.#hasUntriedCalls = false;
    const excess = waiting.size - maxQueue;
    const isTooSoon = this.mayYetStart(excess) || !!this.#store?.leavesUndecided(waiting.newcomers);
    waiting.enforce(excess > 0, overflow, isTooSoon);
    const isMidway = this.#handOver.update(waiting.size > 0);
    if (this.#afterRound.length > 0) for (const action of this.#afterRound.splice(0)) action();
    this.#store?.afterRound();
    if (this.steps < Infinity && this.overall.isIdle) this.steps = 0;
    this.#watcher?.afterRound(isMidway);
  }

  #startAllowed(): void {
    const { overall, lanes } = this;
    const { waiting } = this.roster;
    while (waiting.size > 0 && overall.freeSlots > 0 && this.steps > 0 && (this.#store?.hasRoom ?? true)) {
      const now = this.clock.now();
      const call = lanes.next(now);
      if (call?.state === 'queued' && (waiting.expires(call) || this.#refuseIfUnfit(call))) continue;
      if (call) overall.expect(weightOf(call), now);
      // Nobody passes the first in line here, or light waiters could starve a heavy one.
      const opensAt = call ? overall.opensAt(weightOf(call), now) : Infinity;
      if (!call || opensAt > 0)
        return this.#alarm.set(Math.min(opensAt, lanes.wakesAt), (call ?? waiting.first)?.context);
      // An ended call that kept its place has held the others back for as long as it would have.
      if (call.state === 'ended') this.#vacate(call);
      else this.#issuePermit(call, now);
    }
    this.#alarm.set(Infinity);
  }

  /** Takes every local limit at once, then starts, or asks the store. */
  #issuePermit(call: LimiterCall, now: number): void {
    const { lane } = call;
    const turn = lane.place?.order;
    this.#move(call, 'asking');
    call.permit = new Permit(this, lane, weightOf(call));
    this.lanes.endTurn(lane);
    if (this.#store) this.#store.ask(call, turn);
    else this.start(call, now);
  }

  // Steps that the verbs share.

  #move(call: LimiterCall, state: CallState, deadline?: number): void {
    this.#takeBack(call);
    this.roster.move(call, state, deadline);
  }

  /** Takes a call out of its queue and its permit from it, if it has either. */
  #takeBack(call: LimiterCall): void {
    const { permit } = call;
    call.permit = undefined;
    permit?.release();
    leave(call.place);
  }

  #vacate(call: LimiterCall): void {
    this.#takeBack(call);
    this.lanes.file(call.lane);
  }

  /** Whether an ended call holds something back that its caller has not yet had the chance to stop. */
  #isInTheWay({ cancelled, hearing, permit, place, lane }: LimiterCall): boolean {
    const { overall } = this;
    if (!cancelled && hearing === 'at once') return false;
    if (permit) return overall.freeSlots < Infinity || lane.freeSlots < Infinity;
    // Lighter calls may be waiting only because this one is too heavy.
    return !!cancelled && !!place && lane.calls.first === place && overall.meters.length + lane.meters.length > 0;
  }

  #evict(call: LimiterCall, reason: Eviction): void {
    const error = this.policy.errorFor?.(call, reason);
    const more = reason === 'expired' && call.runner.owner.onExpiry?.(call.subject, error, call.maxWait as number);
    if (more) this.roster.waiting.extend(call, this.clock.now() + more);
    else this.refuse(call, error, 'dropped');
  }

  /** Fails a call that no amount of waiting would let start. */
  #refuseIfUnfit(call: LimiterCall): boolean {
    const { weight = 1, key, label } = call.terms;
    try {
      if (weight !== 1) check(this.#name, 'weight', weight, anAmount);
      this.#store?.check(key);
      const rule = this.overall.tooSmallFor(weight) ?? call.lane.tooSmallFor(weight);
      if (!rule) return false;
      throw new RangeError(
        `${this.#name}: weight must be at most ${capacityOf(rule)} to ever fit the rate rule, got ${costOf(rule, weight)}` +
          inBrackets({ label }),
      );
    } catch (error) {
      this.refuse(call, error);
      return true;
    }
  }
}
