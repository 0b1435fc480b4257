import type { CheckedOptions } from '../calls/options.js';
import type { Dispatcher } from '../scheduling/dispatcher.js';
import { weightOf, type LimiterCall } from '../scheduling/records.js';

const SHOWN = 100;

/** One call that runs or waits. */
export interface InspectedCall {
  /** The call's `label`, if it has one. An HTTP request with none has its method and path, as in `PUT /api/rows/1`. */
  label: string | undefined;
  /** The call's `key`, if it has one. */
  key: unknown;
  /** How long ago the call was made. */
  age: number;
}

/** What a call waits for: a slot, a rate rule, the end of a pause, its next attempt, or the store. */
export type WaitReason = 'concurrency' | 'rate' | 'pause' | 'retry' | 'store';

/** The oldest hundred calls that run, and that wait. */
export interface Inspection {
  /** Between `pause()` and `resume()`. */
  isPaused: boolean;
  /** The calls that run now. */
  running: InspectedCall[];
  /** The calls that wait, oldest first, each with what it waits for. */
  waiting: (InspectedCall & {
    /** What holds the call back now. */
    waitsFor: WaitReason;
  })[];
}

export function inspect(dispatcher: Dispatcher, hasStore: boolean): Inspection {
  const { running, inLine, resting } = dispatcher.view.roster;
  const now = dispatcher.clock.now();
  const describe = ({ terms, madeAt }: LimiterCall): InspectedCall => ({
    label: terms.label ?? (terms as CheckedOptions).own?.shownAs?.label,
    key: terms.key,
    age: now - madeAt,
  });
  const waiters = [...firstOf(resting), ...firstOf(inLine)].sort((a, b) => a.madeAt - b.madeAt);
  return {
    isPaused: dispatcher.isPaused,
    running: firstOf(running).map(describe),
    waiting: waiters
      .slice(0, SHOWN)
      .map(call => ({ ...describe(call), waitsFor: reasonOf(dispatcher, call, now, hasStore) })),
  };
}

function firstOf(calls: Iterable<LimiterCall>): LimiterCall[] {
  const first: LimiterCall[] = [];
  for (const call of calls) if (first.push(call) === SHOWN) break;
  return first;
}

function reasonOf(dispatcher: Dispatcher, call: LimiterCall, now: number, hasStore: boolean): WaitReason {
  // A call that rests before its first attempt waits for a slot of its operator's.
  if (call.state === 'resting') return call.attempts > 0 ? 'retry' : 'concurrency';
  if (call.state === 'asking') return 'store';
  if (call.state === 'held' || dispatcher.isHeldByPause(call, now)) return 'pause';
  const { overall, roster } = dispatcher.view;
  const budgets = [overall, call.lane];
  // The slots may all be held by calls that ask the store.
  if (budgets.some(budget => budget.freeSlots <= 0)) return hasStore && !roster.running.size ? 'store' : 'concurrency';
  // With no store to blame it waits for the rate, if only because a heavier call stands before it.
  const lacksRate = budgets.some(({ meters }) => meters.some(meter => meter.waitFor(weightOf(call), now) > 0));
  return hasStore && !lacksRate ? 'store' : 'rate';
}
