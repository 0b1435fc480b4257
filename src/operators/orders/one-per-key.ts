import { Deque } from '../../support/deque.js';
import { Place, RankedQueue } from '../../support/ranked-queue.js';
import type { Job } from '../engine/job.js';
import type { Engine, Order } from '../engine/order.js';
import type { Plan } from '../engine/plan.js';

/** What waits behind a key's job in front: each value followed by its index, or jobs if the plan needs them. */
interface Lane<T> {
  readonly key: unknown;
  values: Deque<T | number> | undefined;
  jobs: RankedQueue<Job<T>> | undefined;
}

/** Keeps one job of each key ready or running. The next goes to the back of the ready queue, so keys take turns. */
export function onePerKey<T>(engine: Engine<T>, { key: keyOf, needsJobs }: Plan<T>): Order<T> {
  const { enlist, makeReady, nextReady, countIn, jobFor, oldest, drop } = engine;
  const lanes = new Map<unknown, Lane<T>>();

  function bringToFront(job: Job<T>, lane: Lane<T>): void {
    job.lane = lane;
    makeReady(job);
  }

  function moveUp(lane: Lane<T>): void {
    const { key, values, jobs } = lane;
    const next = values?.size ? jobFor(values.shift() as T, values.shift() as number, key) : jobs?.shift();
    if (next) bringToFront(next, lane);
    else lanes.delete(key);
  }

  return {
    accept(value) {
      const key = keyOf?.(value);
      const job = needsJobs ? enlist(value, key) : undefined;
      const lane = lanes.get(key);
      if (!lane) {
        const fresh = { key, values: undefined, jobs: undefined };
        const front = job ?? enlist(value, key);
        lanes.set(key, fresh);
        bringToFront(front, fresh);
      } else if (job) {
        job.place = (lane.jobs ??= new RankedQueue()).add(new Place(job));
      } else {
        (lane.values ??= new Deque()).push(value);
        lane.values.push(countIn());
      }
    },
    pick: nextReady,
    onGone({ lane }) {
      if (lane) moveUp(lane as Lane<T>);
    },
    /** Dropping a lane's front brings up the next job. That leaves only lanes whose front was being emitted. */
    clear() {
      lanes.forEach(moveUp);
      for (let job; (job = oldest());) drop(job, 'cancelled');
    },
  };
}
