import { Deque } from '../../support/deque.js';
import { Place, RankedQueue } from '../../support/ranked-queue.js';
import type { Job } from '../engine/job.js';
import type { Engine } from '../engine/mapping.js';
import type { Order } from '../engine/order.js';
import { ReadyQueue } from '../engine/ready-queue.js';

/** What waits behind a key's job in front: each value followed by its index, or jobs if the plan needs them. */
interface Lane<T> {
  readonly key: unknown;
  values: Deque<T | number> | undefined;
  jobs: RankedQueue<Job<T>> | undefined;
}

/** Keeps one job of each key ready or running. The next goes to the back of the ready queue, so keys take turns. */
export class OnePerKey<T> implements Order<T> {
  readonly #lanes = new Map<unknown, Lane<T>>();
  readonly #ready: ReadyQueue<T>;
  readonly #engine: Engine<T>;

  constructor(engine: Engine<T>) {
    this.#engine = engine;
    this.#ready = new ReadyQueue(engine.plan);
  }

  accept(value: T): void {
    const { jobs, plan } = this.#engine;
    const key = plan.key?.(value);
    const job = plan.needsJobs ? jobs.enlist(value, key) : undefined;
    let lane = this.#lanes.get(key);
    if (!lane) {
      this.#lanes.set(key, (lane = { key, values: undefined, jobs: undefined }));
      this.#bringToFront(job ?? jobs.enlist(value, key), lane);
    } else if (job) {
      job.place = (lane.jobs ??= new RankedQueue()).add(new Place(job));
    } else {
      (lane.values ??= new Deque()).push(value);
      lane.values.push(jobs.countIn());
    }
  }

  pick(): Job<T> | undefined {
    return this.#ready.shift();
  }

  onGone({ lane }: Job<T>): void {
    if (lane) this.#moveUp(lane as Lane<T>);
  }

  /** Dropping a lane's front brings up the next job. That leaves only lanes whose front was being emitted. */
  clear(): void {
    for (const lane of this.#lanes.values()) this.#moveUp(lane);
    this.#engine.cancelJobs();
  }

  #moveUp(lane: Lane<T>): void {
    const { key, values, jobs } = lane;
    const next = values?.size
      ? this.#engine.jobs.jobFor(values.shift() as T, values.shift() as number, key)
      : jobs?.shift();
    if (next) this.#bringToFront(next, lane);
    else this.#lanes.delete(key);
  }

  #bringToFront(job: Job<T>, lane: Lane<T>): void {
    job.lane = lane;
    this.#ready.add(job);
  }
}
