import { Deque } from '../../support/deque.js';
import type { Engine, Order } from '../engine/order.js';
import type { Plan } from '../engine/plan.js';

/** Starts values by priority and arrival, and emits results as they come. */
export function asTheyCome<T>(engine: Engine<T>, { key, needsJobs }: Plan<T>): Order<T> {
  const { enlist, makeReady, nextReady, countIn, jobFor, drop } = engine;
  if (needsJobs || key) return { accept: value => makeReady(enlist(value, key?.(value))), pick: nextReady };

  const waiting = new Deque<T>();
  let taken = 0;
  const pick: Order<T>['pick'] = () => (waiting.size > 0 ? jobFor(waiting.shift(), taken++) : undefined);
  return {
    accept(value) {
      countIn();
      waiting.push(value);
    },
    pick,
    clear() {
      for (let job; (job = pick());) drop(job, 'cancelled');
    },
  };
}
