import { Deque } from '../../support/deque.js';
import { RankedQueue } from '../../support/ranked-queue.js';
import type { Job } from '../engine/job.js';
import type { Engine } from '../engine/mapping.js';
import type { Order } from '../engine/order.js';

/** What waits behind a key's job in front: each value followed by its index, or jobs if an option needs them. */
interface Lane<T> {
  readonly key: unknown;
  values?: Deque<T | number>;
  jobs?: RankedQueue<Job<T>>;
}

/** Keeps one job of each key ready or running. The next goes to the back of the ready queue, so keys take turns. */
export class OnePerKey<T> implements Order<T> {
  readonly #lanes = new Map<unknown, Lane<T>>();
  readonly #engine: Engine<T>;

  constructor(engine: Engine<T>) {
    this.#engine = engine;
  }

  keeps(value: T, index: number, key: unknown): boolean {
    const lane = this.#lanes.get(key);
    if (!lane) return false;
    (lane.values ??= new Deque()).push(value);
    lane.values.push(index);
    return true;
  }

  accept(job: Job<T>): void {
    const { key } = job;
    let lane = this.#lanes.get(key);
    if (lane) {
      job.place = (lane.jobs ??= new RankedQueue()).add(job);
    } else {
      this.#lanes.set(key, (lane = { key }));
      this.#bringToFront(job, lane);
    }
  }

  onGone({ lane }: Job<T>): void {
    if (lane) this.#moveUp(lane as Lane<T>);
  }

  /** Dropping a lane's front brings up the next job. That leaves only lanes whose front was being emitted. */
  clear(): void {
    for (const lane of this.#lanes.values()) this.#moveUp(lane);
    this.#engine.cancelAfter();
  }

  #moveUp(lane: Lane<T>): void {
    const { key, values, jobs } = lane;
    const next = values?.size
      ? this.#engine.jobs.jobFor(values.shift() as T, values.shift() as number, key)
      : jobs?.first?.item;
    if (next) this.#bringToFront(next, lane);
    else this.#lanes.delete(key);
  }

  #bringToFront(job: Job<T>, lane: Lane<T>): void {
    job.lane = lane;
    this.#engine.jobs.ready.add(job);
  }
}
