import { Chain, type ChainNode } from '../../support/chain.js';
import type { Cancel, Clock } from '../../support/clock.js';
import { afterMicrotasks } from '../../support/event-loop.js';
import type { Guarded } from '../../support/guard.js';
import type { Hearing } from '../../task/call.js';
import type { Budget } from './budget.js';
import type { LimiterCall } from './records.js';

/** What an ended call still occupies: its slot, or its place at the head of its lane. */
interface Hold extends ChainNode<Hold> {
  readonly call: LimiterCall;
  /** Unset once it is over. */
  phase: Chain<Hold> | undefined;
}

type Host = Guarded & { readonly clock: Clock };

/**
 * The caller hears first: what a call leaves behind goes to the next in line only once its caller has heard the outcome,
 * or has finished leaving. Else a lock's next holder would read what the last had yet to write, and of calls that are
 * cancelled one by one, each would start in the slot of the one before.
 */
export class HandOver {
  /** The caller resumes in a microtask. Until then not even a newcomer gets the slot. */
  readonly #unheard = new Chain<Hold>();
  /** The caller is acting on the outcome, or leaving. This lasts only while somebody waits. */
  readonly #reacting = new Chain<Hold>();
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
    if (!hasWaiters) {
      this.#releaseAll(this.#reacting);
      this.#cancelTimer?.();
      this.#cancelTimer = undefined;
    } else if (this.size > 0) {
      // No microtask runs inside a marble test. One timer serves every hold that comes before it fires.
      this.#cancelTimer ??= this.#host.clock.after(0, () => this.#onTimer());
    }
    return hasWaiters && hasBegun;
  }

  /** A teardown is synchronous, so it is over by the next microtask. */
  #awaitTeardown(call: LimiterCall): void {
    const hold = this.#begin(call, this.#reacting);
    void Promise.resolve().then(() => this.#release(hold));
  }

  #awaitCaller(call: LimiterCall, hearing: Hearing, wasSynchronous: boolean): void {
    // Work that ended inside its start keeps no newcomer out, so a run of such calls stays synchronous.
    const hold = this.#begin(call, wasSynchronous ? this.#reacting : this.#unheard);
    const release = (): void => this.#release(hold);
    // This runs just before the caller resumes.
    void Promise.resolve().then(() => {
      if (!hold.phase || !this.#hasWaiters) return release();
      this.#move(hold, this.#reacting);
      // An abort may come through any number of promises. Otherwise there is time for one async function around the call.
      if (hearing !== 'abortable' || !afterMicrotasks(release)) void Promise.resolve().then().then(release);
    });
  }

  #onTimer(): void {
    this.#cancelTimer = undefined;
    this.#host.atomically(() => {
      this.#releaseAll(this.#unheard);
      this.#releaseAll(this.#reacting);
    });
  }

  #begin(call: LimiterCall, phase: Chain<Hold>): Hold {
    const hold: Hold = { call, phase, prev: undefined, next: undefined };
    phase.push(hold);
    this.#hasBegun = true;
    return hold;
  }

  #release(hold: Hold): void {
    if (hold.phase) this.#host.atomically(() => this.#end(hold));
  }

  #releaseAll(phase: Chain<Hold>): void {
    while (phase.first) this.#end(phase.first);
  }

  #end(hold: Hold): void {
    this.#move(hold, undefined);
    this.#vacate(hold.call);
  }

  #move(hold: Hold, phase: Chain<Hold> | undefined): void {
    hold.phase?.remove(hold);
    hold.phase = phase;
    phase?.push(hold);
  }
}

/** Whether the call occupies something that another may be waiting for. */
function isInTheWay({ cancelled, terms, reservation, place, lane }: LimiterCall, overall: Budget): boolean {
  if (reservation) return overall.freeSlots < Infinity || lane.freeSlots < Infinity;
  // Lighter calls may be waiting only because this one is too heavy.
  const mayBeHeavy = terms.weight !== undefined && overall.meters.length + lane.meters.length > 0;
  return mayBeHeavy && !!cancelled && !!place && lane.calls.first === place;
}
