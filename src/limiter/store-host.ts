import type { Budget } from './budget.js';
import type { Dispatcher } from './dispatcher.js';
import type { StoreHost } from './store.js';

export function storeHostOf(dispatcher: Dispatcher): StoreHost {
  const { lanes, clock, backlog } = dispatcher;
  const defer = (key: unknown, until: (budget: Budget) => number): void =>
    dispatcher.adjust(key, budget => (budget.deferredUntil = until(budget)));

  return {
    lock: () => dispatcher.lock(),
    unlock: () => dispatcher.unlock(),
    hasWaiters: key => (key === undefined ? backlog.size > 0 : !!lanes.find(key)?.waiters.first),
    sleep: (key, wait) => defer(key, () => clock.now() + wait),
    wake: (key, wait) => defer(key, budget => Math.min(budget.deferredUntil, clock.now() + wait)),
    turnAway: error => dispatcher.clear(error),
    report: event => dispatcher.report(event),
  };
}
