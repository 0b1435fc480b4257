import { Deque } from '../../support/deque.js';
import { NO_VALUE } from '../../task/runner.js';
import type { Job } from '../engine/job.js';
import type { Engine, Order } from '../engine/order.js';
import type { Plan } from '../engine/plan.js';
import { asTheyCome } from './as-they-come.js';

/** Holds back the output of every job but the oldest. */
export function inInputOrder<T>(engine: Engine<T>, plan: Plan<T>): Order<T> {
  const { oldest, emit, finish, drop, drain } = engine;
  const { accept, pick, clear } = asTheyCome(engine, plan);

  /** The last room under `maxAhead` is kept for the oldest: if more urgent jobs filled it, none could be emitted. */
  function pickOrOldest(isLastRoom?: boolean): Job<T> | undefined {
    const job = oldest();
    if (!isLastRoom || job?.state !== 'queued') return pick();
    job.place?.leave();
    return job;
  }

  return {
    accept,
    clear,
    pick: plan.priority ? pickOrOldest : pick,
    holds(job, value) {
      const mustWait = !!job.prev || !!job.held?.size;
      if (mustWait && value !== NO_VALUE) (job.held ??= new Deque()).push(value);
      return mustWait;
    },
    release() {
      for (let job; (job = oldest());) {
        const { held, state } = job;
        const left = held?.size ?? 0;
        if (state === 'ended' && left <= 1) finish(job, left > 0 ? held?.shift() : NO_VALUE);
        else if (left > 0) emit(held?.shift());
        else break;
      }
    },
    /** Cancels all that came after the failed job, so that the output is a clean prefix. */
    onFailure(job) {
      drain();
      while (job.next) drop(job.next, 'cancelled');
      clear?.();
    },
  };
}
