// The ways to change a dispatcher's limits while it runs. They are functions, so that `rateLimit` bundles none.

import { listOf } from '../../support/chain.js';
import { LimiterClosedError } from '../../support/errors/limiter-closed-error.js';
import type { Limits } from '../limits.js';
import { metersFor } from '../rate/meters-for.js';
import type { Budget } from './budget.js';
import type { Dispatcher, Policy } from './dispatcher.js';

/** Changes the budget of a key, or the overall one. */
export function adjust(dispatcher: Dispatcher, key: unknown, change: (budget: Budget, now: number) => void): void {
  dispatcher.atomically(() => {
    const lane = dispatcher.lanes.open(key);
    change(key === undefined ? dispatcher.overall : lane, dispatcher.clock.now());
    dispatcher.onChange(lane);
  });
}

/** Puts a new policy in force, and keeps the rate history. */
export function configure(dispatcher: Dispatcher, policy: Policy): void {
  const { lanes, roster } = dispatcher;
  const { perKey, aging } = dispatcher.policy;
  adjust(dispatcher, undefined, (overall, now) => {
    const limit = (budget: Budget, { concurrency = Infinity, rate }: Limits): void => {
      budget.concurrency = concurrency;
      budget.meters = metersFor(rate, budget.meters, now);
      budget.deferredUntil = 0;
    };
    dispatcher.policy = policy;
    limit(overall, policy.overall);
    policy.adaptive?.govern(overall);
    for (const lane of policy.perKey === perKey ? [] : lanes.all()) {
      limit(lane, policy.perKey);
      lanes.file(lane);
    }
    // They were let in once, and a lower cap must not judge them as newcomers.
    roster.waiting.admitNewcomers();
    if (policy.aging === aging) return;
    for (const call of listOf(roster.waiting)) if (call.state === 'queued') lanes.join(call, now);
  });
}

/** Lets this many more start. `Infinity` ends a pause. */
export function allow(dispatcher: Dispatcher, steps: number): void {
  dispatcher.atomically(() => (dispatcher.steps = steps));
}

/** Turns away every call that is made from now on. */
export function close(dispatcher: Dispatcher): void {
  dispatcher.refusal = terms => new LimiterClosedError(terms);
}

export function pauseFor(dispatcher: Dispatcher, duration: number, key: unknown): void {
  adjust(dispatcher, key, (budget, now) => {
    if (budget.pausedUntil <= now) dispatcher.policy.adaptive?.note('pause');
    budget.pausedUntil = Math.max(budget.pausedUntil, now + duration);
  });
}

/** A further cap on how many of the key run at once. Infinity lifts it. It lapses once the key is idle. */
export function restrict(dispatcher: Dispatcher, key: unknown, slots: number): void {
  adjust(dispatcher, key, budget => (budget.restriction = slots));
}

/** A store has no room under this budget until then. */
export function deferUntil(dispatcher: Dispatcher, key: unknown, until: (now: number, before: number) => number): void {
  adjust(dispatcher, key, (budget, now) => (budget.deferredUntil = until(now, budget.deferredUntil)));
}

/** Drops every rate history and pause. Permits that are out still count. */
export function forget(dispatcher: Dispatcher): void {
  const { lanes } = dispatcher;
  const wipe = (budget: Budget): void => {
    budget.pausedUntil = budget.deferredUntil = 0;
    for (const meter of budget.meters) meter.reset();
  };
  adjust(dispatcher, undefined, overall => {
    wipe(overall);
    for (const lane of lanes.all()) {
      wipe(lane);
      lanes.file(lane);
    }
  });
}

/** Turns away every call that is not running. */
export function clear(dispatcher: Dispatcher, error: unknown): void {
  const { waiting, resting } = dispatcher.roster;
  dispatcher.atomically(() => {
    for (const call of [...listOf(waiting), ...listOf(resting)]) dispatcher.refuse(call, error, 'dropped');
  });
}
