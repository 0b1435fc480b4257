import { alarmOn, type Alarm } from '../../support/alarm.js';
import type { Cancel, Clock } from '../../support/clock.js';
import { currentContext } from '../../support/current-context.js';
import { Guard } from '../../support/guard.js';
import { WaitList, type Eviction } from '../../support/wait-list.js';
import type { CallTerms, Gate, Outcome } from '../../task/call.js';
import type { LimiterEvent } from '../events.js';
import type { Lease } from '../store/store.js';
import { Budget } from './budget.js';
import { HandOver } from './hand-over.js';
import { Lanes } from './lanes.js';
import type { DispatcherView, DispatchSettings, StorePlug, Watcher } from './plugs.js';
import { checkWeight, newCall, ranBy, weightOf, type Lane, type LimiterCall } from './records.js';
import { Reservation, type Issuer } from './reservation.js';
import { Roster } from './roster.js';

/** A synchronous source cannot be stopped while its values go unjudged by `maxQueue`, so there is an end to that. */
const MOST_UNJUDGED = 100_000;

/** While a store is being asked, this many arrivals over `maxQueue` get the benefit of the doubt. */
const UNJUDGED_WHILE_ASKING = 1000;

/**
 * Takes calls through their states. Every change is made under the guard, and a round follows: it starts every
 * call that the limits allow, and sets the alarm for the next.
 */
export class Dispatcher implements Gate {
  readonly view: DispatcherView;
  readonly context = currentContext;
  readonly callFor = newCall;
  #settings: DispatchSettings;
  /** How many more may start: Infinity unless paused. */
  #steps = Infinity;
  /** The call whose work is being called. */
  #starting: LimiterCall | undefined;
  /** Whether a call has joined the queue since the last round. */
  #hasUntriedCalls = false;
  /** Once it is closed, every new call gets this error. */
  #closedError: ((terms: CallTerms) => Error) | undefined;
  #store: StorePlug | undefined;
  #watcher: Watcher | undefined;
  readonly #name: string;
  readonly #overall: Budget;
  readonly #lanes: Lanes;
  readonly #roster: Roster;
  readonly #handOver: HandOver;
  readonly #issuer: Issuer<Lane>;
  readonly #alarm: Alarm;
  readonly #afterRound: (() => void)[] = [];
  readonly #beforeClose = new Set<() => void>();
  readonly #guard = new Guard(() => this.#round());

  constructor(
    name: string,
    readonly clock: Clock,
    settings: DispatchSettings,
  ) {
    this.#name = name;
    this.#settings = settings;
    this.#overall = new Budget(settings.overall);
    this.#lanes = new Lanes(clock, settings.perKey);
    this.#roster = new Roster(this.#overall, new WaitList(clock, (call, reason) => this.#evict(call, reason), this));
    this.#handOver = new HandOver(this, call => this.#vacate(call));
    this.#issuer = { clock, overall: this.#overall, onReweigh: lane => this.atomically(() => this.#lanes.file(lane)) };
    this.#alarm = alarmOn(clock, () => this.#guard.run());
    this.view = { overall: this.#overall, lanes: this.#lanes, roster: this.#roster };
  }

  atomically<Args extends unknown[]>(change: (...args: Args) => void, ...args: Args): void {
    this.#guard.run(change, ...args);
  }

  // Questions. Those of `Gate` are explained there.

  get concurrency(): number {
    return this.#overall.concurrency;
  }

  get isCrowded(): boolean {
    return this.#roster.inLine.size >= this.#settings.maxQueue / 2;
  }

  /** Between `pause` and `resume`. */
  get isPaused(): boolean {
    return this.#steps < Infinity;
  }

  /** Whether the code that runs now is the synchronous start of a task. */
  get isInsideTask(): boolean {
    return this.#starting?.state === 'running';
  }

  isHeldByPause({ lane }: LimiterCall, now: number): boolean {
    return this.#steps === 0 || this.#overall.isPausedAt(now) || lane.isPausedAt(now);
  }

  holdsBack(key: unknown, isResting: boolean): boolean {
    const lane = this.#lanes.find(key);
    if (!lane) return false;
    const wanted = lane.counts.waiting + (isResting ? 0 : 1);
    return wanted > lane.freeSlots || lane.opensAt(wanted, this.clock.now()) > 0;
  }

  mayYetStart(count: number): boolean {
    const free = this.#hasUntriedCalls ? Math.min(this.#overall.freeSlots, MOST_UNJUDGED) : 0;
    return count > 0 ? count <= free + this.#handOver.size : free > 0;
  }

  // The way of a call.

  enqueue(call: LimiterCall): void {
    this.#guard.run(this.#enqueue, call);
  }

  readonly #enqueue = (call: LimiterCall, turn?: number): void => {
    const { terms, state } = call;
    const now = this.clock.now();
    if (state === 'new') {
      call.lane = this.#lanes.open(terms.key);
      call.madeAt = now;
      call.maxWait = terms.maxWait ?? this.#settings.maxWait;
    }
    this.#takeBack(call);
    this.#roster.move(call, 'queued', now + (call.maxWait ?? Infinity));
    if (state === 'new' && this.#closedError) return this.refuse(call, this.#closedError(terms), 'dropped');
    if (this.#refuseIfUnfit(call)) return;
    this.#hasUntriedCalls = true;
    if (state === 'asking' || state === 'held' || call.policy.keepsPlace) this.#lanes.rejoin(call, now, turn);
    else this.#lanes.join(call, now);
  };

  /** A store has no room for a call that was asking. It gets its place back, and its lane the `turn` that it had. */
  defer(call: LimiterCall, turn: number | undefined): void {
    this.#guard.run(this.#enqueue, call, turn);
  }

  /** A store has room for a call that was asking. Says whether it started. Call this inside `atomically`. */
  grant(call: LimiterCall, lease: Lease): boolean {
    const now = this.clock.now();
    return !this.isHeldByPause(call, now) && !call.policy.holder?.holdsBack() && this.#start(call, now, lease);
  }

  raise(call: LimiterCall, priority: number): void {
    this.atomically(() => this.#lanes.raise(call, priority, this.clock.now()));
  }

  rest(call: LimiterCall): void {
    if (call.state === 'ended') return;
    call.ran = ranBy(call, this.clock.now());
    this.#roster.move(call, 'resting');
    this.#vacate(call);
  }

  end(call: LimiterCall, outcome: Outcome, error?: unknown): void {
    if (call.state === 'ended' || call.state === 'new') return;
    this.note(call, outcome);
    this.#watcher?.onEnd(call, outcome, error);
    this.#roster.end(call, outcome);
    if (!this.#handOver.takeOver(call, this.#overall, call === this.#starting)) this.#vacate(call);
  }

  /** Ends a call that is not running, and tells its owner. */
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
    this.#settings.adaptive?.note(type, call.reservation);
    this.#watcher?.onEvent({ type, key: call.terms.key });
  }

  // Steering. Where a `key` names a budget, `undefined` is the overall one.

  /** Keeps the rate history. */
  configure(settings: DispatchSettings): void {
    this.#adjust(undefined, (overall, now) => {
      const { inLine } = this.#roster;
      this.#settings = settings;
      overall.setLimits(settings.overall, now);
      settings.adaptive?.govern(overall);
      this.#lanes.setLimits(settings.perKey, now);
      this.#lanes.setAging(settings.aging, inLine, now);
      // They were let in once, and a lower cap must not judge them as newcomers.
      inLine.admitNewcomers();
    });
  }

  pause(): void {
    if (!this.isPaused) this.report({ type: 'pause', key: undefined, duration: Infinity });
    this.#allow(0);
  }

  resume(): void {
    if (this.isPaused) this.report({ type: 'resume' });
    this.#allow(Infinity);
  }

  step(count: number): void {
    this.#allow(this.#steps + count);
  }

  pauseFor(duration: number, key: unknown): void {
    this.report({ type: 'pause', key, duration });
    this.#adjust(key, (budget, now) => {
      if (!budget.isPausedAt(now)) this.#settings.adaptive?.note('pause');
      budget.pauseUntil(now + duration);
    });
  }

  /** Shows a pause that holders apply to some of the key's calls. A store's users pause the whole key for `shared` ms. */
  notePause(duration: number, key: unknown, shared: number): void {
    if (shared > 0) this.#store?.link.pauseFor(key, shared);
    this.report({ type: 'pause', key, duration });
    this.#adjust(key, (budget, now) => {
      if (budget.heldUntil <= now) this.#settings.adaptive?.note('pause');
      budget.noteHeldUntil(now + duration);
    });
  }

  /** A store has no room under this budget for `wait` ms. */
  sleep(key: unknown, wait: number): void {
    this.#adjust(key, (budget, now) => budget.deferUntil(now + wait));
  }

  /** Cuts such a sleep short, to at most `wait` ms from now. */
  wake(key: unknown, wait: number): void {
    this.#adjust(key, (budget, now) => budget.wakeBy(now + wait));
  }

  /** Forgets every rate history and pause. Running tasks still count. */
  reset(): void {
    this.#adjust(undefined, overall => {
      overall.reset();
      this.#lanes.reset();
    });
  }

  /** Turns away every call that is not running. */
  clear(error: unknown): void {
    const { inLine, resting } = this.#roster;
    this.atomically(() => {
      for (const call of [...inLine, ...resting]) this.refuse(call, error, 'dropped');
    });
  }

  /** Turns away every call that is made from now on. */
  close(errorFor: (terms: CallTerms) => Error): void {
    for (const action of [...this.#beforeClose]) action();
    this.#closedError = errorFor;
  }

  beforeClose(action: () => void): Cancel {
    this.#beforeClose.add(action);
    return () => this.#beforeClose.delete(action);
  }

  #allow(steps: number): void {
    this.atomically(() => (this.#steps = steps));
  }

  #adjust(key: unknown, change: (budget: Budget, now: number) => void): void {
    this.atomically(() => {
      const lane = this.#lanes.open(key);
      change(key === undefined ? this.#overall : lane, this.clock.now());
      this.#lanes.file(lane);
    });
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

  afterRound(action: () => void): void {
    this.#afterRound.push(action);
  }

  // The round.

  #round(): void {
    this.#startAllowed();
    this.#hasUntriedCalls = false;
    this.#enforceCaps();
    const isMidway = this.#handOver.update(this.#roster.inLine.size > 0);
    if (this.#afterRound.length > 0) for (const action of this.#afterRound.splice(0)) action();
    this.#store?.afterRound();
    // Steps are not saved up.
    if (this.isPaused && this.#overall.isIdle) this.#steps = 0;
    if (!this.#watcher) return;
    this.#overall.advance(this.clock.now());
    this.#watcher.afterRound(isMidway);
  }

  get #hasRoom(): boolean {
    return this.#overall.freeSlots > 0 && this.#steps > this.#roster.asking && (this.#store?.hasRoom ?? true);
  }

  #startAllowed(): void {
    const { inLine } = this.#roster;
    while (inLine.size > 0 && this.#hasRoom) {
      const now = this.clock.now();
      const call = this.#lanes.bringUpNext(now);
      if (!call) return this.#alarm.set(this.#lanes.wakesAt, inLine.first?.context);
      if (call.state === 'queued' && (inLine.evictIfOverdue(call) || this.#refuseIfUnfit(call))) continue;
      if (call.state === 'queued' && this.#holdIfAsked(call)) continue;

      // Nobody passes the first in line here, or light waiters could starve a heavy one.
      this.#overall.expect(weightOf(call), now);
      const opensAt = this.#overall.opensAt(weightOf(call), now);
      if (opensAt > 0) return this.#alarm.set(Math.min(opensAt, this.#lanes.wakesAt), call.context);

      // An ended call that kept its place has now held the others back for as long as it would have.
      if (call.state === 'ended') this.#vacate(call);
      else this.#reserve(call, now);
    }
    this.#alarm.set(Infinity);
  }

  #enforceCaps(): void {
    const { inLine, asking } = this.#roster;
    const { maxQueue, overflow } = this.#settings;
    const excess = inLine.size - maxQueue;
    const isTooSoon = this.mayYetStart(excess) || (asking > 0 && inLine.newcomers <= UNJUDGED_WHILE_ASKING);
    inLine.enforce(excess > 0, overflow, isTooSoon);
  }

  /** Takes a call out of its lane, if its holder wants that. Says whether it did. */
  #holdIfAsked(call: LimiterCall): boolean {
    const { place, policy } = call;
    if (!place || !policy.holder?.holdsBack()) return false;
    this.#roster.move(call, 'held');
    this.#vacate(call);
    const recall = (): void => {
      if (call.state === 'held') this.enqueue(call);
    };
    policy.holder.onHeld({ rank: place.rank, order: place.order, recall });
    return true;
  }

  /** Takes every local limit at once, then starts, or asks the store. */
  #reserve(call: LimiterCall, now: number): void {
    const { lane } = call;
    const turn = lane.place?.order;
    this.#lanes.remove(call);
    this.#roster.move(call, 'asking');
    call.reservation = new Reservation(this.#issuer, lane, weightOf(call));
    this.#lanes.endTurn(lane);
    if (this.#store) this.#store.ask(call, turn);
    else this.#start(call, now);
  }

  /** Makes an attempt, unless the call's owner puts that off. Says whether it did. */
  #start(call: LimiterCall, now: number, lease?: Lease): boolean {
    const { runner, lane } = call;
    const reservation = call.reservation as Reservation<Lane>;
    runner.isolate(call, this.#attempt, call, now, lease);
    this.#starting = undefined;
    if (reservation.isUsed) reservation.noteStarted();
    else if (call.reservation === reservation) this.rest(call);
    // Its weight has begun to lapse, so the lane can tell when it opens or may be forgotten.
    if (lane.meters.length > 0) this.#lanes.file(lane);
    return reservation.isUsed;
  }

  readonly #attempt = (call: LimiterCall, now: number, lease: Lease | undefined): void => {
    const { runner } = call;
    // The owner's callbacks may also have ended the call.
    if (runner.owner.tryStart?.(call.subject) === false || call.state !== 'asking') return;
    this.#roster.move(call, 'running');
    this.#steps--;
    this.#starting = call;
    call.reservation?.use(now, lease);
    this.note(call, 'start');
    runner.start(call);
  };

  // Steps that the verbs share.

  /** Takes a call out of its lane and releases its reservation, if it has either. */
  #takeBack(call: LimiterCall): void {
    const { reservation } = call;
    call.reservation = undefined;
    reservation?.release();
    this.#lanes.remove(call);
  }

  #vacate(call: LimiterCall): void {
    this.#takeBack(call);
    this.#lanes.file(call.lane);
  }

  #evict(call: LimiterCall, reason: Eviction): void {
    const error = this.#settings.errorFor?.(call, reason);
    const more = reason === 'expired' && call.runner.owner.onExpiry?.(call.subject, error, call.maxWait as number);
    if (more) this.#roster.inLine.extend(call, this.clock.now() + more);
    else this.refuse(call, error, 'dropped');
  }

  /** Fails a call that no amount of waiting would let start. Says whether it did. */
  #refuseIfUnfit(call: LimiterCall): boolean {
    try {
      this.#store?.check(call.terms.key);
      checkWeight(this.#name, call, this.#overall);
      return false;
    } catch (error) {
      this.refuse(call, error);
      return true;
    }
  }
}
