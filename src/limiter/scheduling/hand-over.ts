import { Chain, type ChainNode } from '../../support/chain.js';
import type { Cancel } from '../../support/clock.js';
import { afterMicrotasks, lastMicrotask, nextMicrotask } from '../../support/defer.js';
import { areTimersFake } from '../../support/fake-timers.js';
import type { Gate, Hearing } from '../../task/call.js';
import type { Budget } from './budget.js';
import type { LimiterCall } from './records.js';

/** An ended call that still occupies its slot, or its place at the head of its lane. */
interface Leftover extends ChainNode<Leftover> {
  readonly call: LimiterCall;
  /** Unset once it is over. */
  phase: Chain<Leftover> | undefined;
}

type Host = Pick<Gate, 'atomically' | 'clock'>;

/**
 * The caller hears first: what a call leaves behind goes to the next in line only once its caller has heard the outcome,
 * or has finished leaving. Say that A and B each do `version = await lock.run(() => save(version))`, with one slot:
 *
 *     now           A's save ends. Were B to start here, it would save the old `version`. So the slot stays taken.
 *     microtask 1   A is about to resume. Had nobody been waiting, the slot would be free now, for A's own next call.
 *     microtask 2   A resumes, and sets `version`.
 *     microtask 3   If A called through an async function, it resumes here instead.
 *     microtask 4   B gets the slot, and saves the new `version`.
 *
 * If A passed a `signal`, B waits until no microtask is left, since A may abort it from behind any number of promises.
 * If A was cancelled, B waits for one microtask. A `forkJoin` cancels its calls one by one, and B may be the next.
 */
export class HandOver {
  /** The caller resumes in a microtask. Until then not even a newcomer gets the slot. */
  readonly #unheard = new Chain<Leftover>();
  /** The caller is acting on the outcome, or leaving. This lasts only while somebody waits. */
  readonly #reacting = new Chain<Leftover>();
  #hasWaiters = false;
  #hasBegun = false;
  #cancelTimer: Cancel | undefined;
  readonly #host: Host;
  readonly #vacate: (call: LimiterCall) => void;

  constructor(host: Host, vacate: (call: LimiterCall) => void) {
    this.#host = host;
    this.#vacate = vacate;
  }

  get size(): number {
    return this.#unheard.size + this.#reacting.size;
  }

  /**
   * Takes over what an ended call occupies, if its caller has yet to hear, and says whether it did. Call this before the
   * caller's promise settles.
   */
  takeOver(call: LimiterCall, overall: Budget, wasSynchronous: boolean): boolean {
    const hearing = call.runner.owner.hearingOf?.(call.subject, !!call.cancelled) ?? 'at once';
    if (hearing === 'at once' || !isInTheWay(call, overall)) return false;
    call.reservation?.noteEnded();
    if (hearing === 'leaving') this.#awaitTeardown(call);
    else this.#awaitCaller(call, hearing, wasSynchronous);
    return true;
  }

  /** For the end of each round. Says whether a waiter's start has just been put off, so that another round will follow. */
  update(hasWaiters: boolean): boolean {
    const hasBegun = this.#hasBegun;
    this.#hasBegun = false;
    this.#hasWaiters = hasWaiters;
    if (!hasWaiters) this.#releaseAll(this.#reacting);
    this.#updateTimer();
    return hasWaiters && hasBegun;
  }

  /**
   * As in `defer`, a timer stands in for the microtasks. A real one is left running for the next call, since a timer for
   * each would be slow. A fake one is not, since tests count timers, and `fakeAsync`'s `flush` gives up after 20.
   */
  #updateTimer(): void {
    if (this.#hasWaiters && this.size > 0) {
      this.#cancelTimer ??= this.#host.clock.after(0, this.#onTimer);
    } else if (this.#cancelTimer && (!this.#hasWaiters || areTimersFake())) {
      this.#cancelTimer();
      this.#cancelTimer = undefined;
    }
  }

  /** A teardown is synchronous, so it is over by the next microtask. */
  #awaitTeardown(call: LimiterCall): void {
    const leftover = this.#begin(call, this.#reacting);
    nextMicrotask(() => this.#release(leftover));
  }

  #awaitCaller(call: LimiterCall, hearing: Hearing, wasSynchronous: boolean): void {
    // If the work ended inside its start, a newcomer may have the slot at once. So a run of such calls stays synchronous.
    const leftover = this.#begin(call, wasSynchronous ? this.#reacting : this.#unheard);
    const release = (): void => this.#release(leftover);
    // This runs just before the caller resumes.
    nextMicrotask(() => {
      if (!leftover.phase || !this.#hasWaiters) return release();
      this.#move(leftover, this.#reacting);
      if (hearing === 'abortable') lastMicrotask(release);
      else afterMicrotasks(2, release);
    });
  }

  readonly #onTimer = (): void => {
    this.#cancelTimer = undefined;
    this.#host.atomically(() => {
      this.#releaseAll(this.#unheard);
      this.#releaseAll(this.#reacting);
    });
  };

  #begin(call: LimiterCall, phase: Chain<Leftover>): Leftover {
    const leftover: Leftover = { call, phase, prev: undefined, next: undefined };
    phase.push(leftover);
    this.#hasBegun = true;
    return leftover;
  }

  #release(leftover: Leftover): void {
    if (leftover.phase) this.#host.atomically(this.#end, leftover);
  }

  #releaseAll(phase: Chain<Leftover>): void {
    while (phase.first) this.#end(phase.first);
  }

  readonly #end = (leftover: Leftover): void => {
    this.#move(leftover, undefined);
    this.#vacate(leftover.call);
  };

  #move(leftover: Leftover, phase: Chain<Leftover> | undefined): void {
    leftover.phase?.remove(leftover);
    leftover.phase = phase;
    phase?.push(leftover);
  }
}

/** Whether the call occupies something that another may be waiting for. */
function isInTheWay({ cancelled, terms, reservation, place, lane }: LimiterCall, overall: Budget): boolean {
  if (reservation) return overall.freeSlots < Infinity || lane.freeSlots < Infinity;
  // Lighter calls may be waiting only because this one is too heavy.
  const mayBeHeavy = terms.weight !== undefined && overall.meters.length + lane.meters.length > 0;
  return mayBeHeavy && !!cancelled && !!place && lane.calls.first === place;
}
