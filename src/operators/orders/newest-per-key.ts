import type { Cancel } from '../../support/clock.js';
import { Place, RankedQueue } from '../../support/ranked-queue.js';
import { NO_VALUE } from '../../task/runner.js';
import type { Job } from '../engine/job.js';
import type { Engine, Order } from '../engine/order.js';
import type { Plan } from '../engine/plan.js';

export type LatestMode = 'cancel' | 'trailing' | 'leading' | 'overlap';

/** The work of one key. */
interface Lane<T> {
  /** The newest job, from its arrival until its work begins. */
  pending?: Job<T>;
  /** The newest job whose work has begun. */
  running?: Job<T>;
  /** In `'overlap'` mode, the earlier jobs that still run. */
  overtaken?: RankedQueue<Job<T>>;
  cancelDebounce?: Cancel;
}

/** Keeps at most one job of each key waiting: a newer value takes its place. */
export function newestPerKey<T>(engine: Engine<T>, plan: Plan<T>, mode: LatestMode, debounce: number): Order<T> {
  const { enlist, makeReady, nextReady, drop, reportDrop, clock, enter, leave } = engine;
  const { key: keyOf } = plan;
  const lanes = new Map<unknown, Lane<T>>();
  let launched = 0;
  let isFlushed = false;

  /** Lets the pending job go ahead, if neither the debounce nor running work holds it. */
  function release({ pending, running, cancelDebounce }: Lane<T>): void {
    if (pending?.state !== 'queued' || cancelDebounce) return;
    if (!running || mode !== 'trailing') makeReady(pending);
  }

  function endDebounce(lane: Lane<T>): void {
    enter();
    lane.cancelDebounce?.();
    lane.cancelDebounce = undefined;
    release(lane);
    leave();
  }

  function supersedeOlder(job: Job<T>, value: unknown): boolean {
    const overtaken = value !== NO_VALUE ? (job.lane as Lane<T>).overtaken : undefined;
    for (let older; (older = overtaken?.first?.item) && older.index < job.index;) drop(older, 'superseded');
    // Those drops ran callbacks, in which a newer job may have overtaken this one too.
    return job.state === 'gone';
  }

  return {
    accept(value) {
      const key = keyOf?.(value);
      if (mode === 'leading' && lanes.has(key) && !lanes.get(key)?.cancelDebounce) return reportDrop(value, 'busy');

      const job = enlist(value, key);
      let lane = lanes.get(key);
      if (!lane) lanes.set(key, (lane = { pending: undefined, running: undefined }));
      const { pending, running } = lane;
      lane.pending = job;
      job.lane = lane;
      if (debounce > 0) {
        lane.cancelDebounce?.();
        lane.cancelDebounce = clock.after(debounce, () => endDebounce(lane));
      }
      if (running && mode === 'cancel') drop(running, 'superseded');
      if (pending) drop(pending, 'superseded');
      release(lane);
    },
    advance(hasSourceEnded) {
      if (!hasSourceEnded || isFlushed) return;
      isFlushed = true;
      lanes.forEach(endDebounce);
    },
    /** As in `switchMap` and `exhaustMap`, the index counts tasks, not values. */
    pick() {
      const job = nextReady();
      if (job) job.index = launched++;
      return job;
    },
    onStart(job) {
      const lane = job.lane as Lane<T>;
      const { running } = lane;
      if (running?.state === 'running') running.place = (lane.overtaken ??= new RankedQueue()).add(new Place(running));
      lane.running = job;
      if (lane.pending === job) lane.pending = undefined;
    },
    holds: mode === 'overlap' ? supersedeOlder : undefined,
    onGone(job) {
      const lane = job.lane as Lane<T>;
      if (lane.running === job) lane.running = undefined;
      if (lane.pending) release(lane);
      else if (!lane.running && !lane.overtaken?.first && lanes.get(job.key) === lane) lanes.delete(job.key);
    },
    clear() {
      for (const lane of lanes.values()) lane.cancelDebounce?.();
      lanes.clear();
    },
  };
}
