import { Chain } from '../../support/chain.js';
import type { WaitList } from '../../support/wait-list.js';
import type { Outcome } from '../../task/call.js';
import type { Budget } from './budget.js';
import type { CallState, LimiterCall } from './records.js';

/** Every call that has not ended, listed and counted by its state. Only this changes a call's state. */
export class Roster {
  readonly running = new Chain<LimiterCall>();
  readonly resting = new Chain<LimiterCall>();
  /** Queued, held or asking. These count against `maxQueue`. A budget's `waiting` count has the resting ones too. */
  readonly inLine: WaitList<LimiterCall>;
  #asking = 0;
  readonly #overall: Budget;

  constructor(overall: Budget, inLine: WaitList<LimiterCall>) {
    this.#overall = overall;
    this.inLine = inLine;
  }

  get asking(): number {
    return this.#asking;
  }

  /** The `deadline` is for a call that begins to wait. */
  move(call: LimiterCall, state: CallState, deadline = Infinity): void {
    const from = this.#listOf(call.state);
    const to = this.#listOf(state);
    if (call.state === 'asking') this.#asking--;
    if (state === 'asking') this.#asking++;
    call.state = state;
    if (from === to) return;
    if (from) {
      from.remove(call);
      this.#count(call, from, -1);
    }
    if (!to) return;
    if (to === this.inLine) this.inLine.add(call, this.inLine.countArrival(), deadline);
    else to.push(call);
    this.#count(call, to, 1);
  }

  end(call: LimiterCall, outcome: Outcome): void {
    this.move(call, 'ended');
    this.#overall.countEnd(outcome);
    call.lane.countEnd(outcome);
  }

  #listOf(state: CallState): Chain<LimiterCall> | undefined {
    if (state === 'queued' || state === 'held' || state === 'asking') return this.inLine;
    if (state === 'running') return this.running;
    return state === 'resting' ? this.resting : undefined;
  }

  #count({ lane }: LimiterCall, list: Chain<LimiterCall>, change: number): void {
    if (list === this.running) {
      this.#overall.countRunning(change);
      lane.countRunning(change);
    } else {
      this.#overall.countWaiting(change);
      lane.countWaiting(change);
    }
  }
}
