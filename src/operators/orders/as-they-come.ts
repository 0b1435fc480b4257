import { Deque } from '../../support/deque.js';
import type { Job } from '../engine/job.js';
import type { Engine } from '../engine/mapping.js';
import type { Order } from '../engine/order.js';
import { ReadyQueue } from '../engine/ready-queue.js';

/** Starts values by priority and arrival, and emits results as they come. */
export class AsTheyCome<T> implements Order<T> {
  #taken = 0;
  /** Values wait here bare, unless an option needs their jobs in `#ready`. */
  readonly #bare = new Deque<T>();
  readonly #ready: ReadyQueue<T> | undefined;

  constructor(protected readonly engine: Engine<T>) {
    const { plan } = engine;
    if (plan.needsJobs || plan.key) this.#ready = new ReadyQueue(plan);
  }

  accept(value: T): void {
    const { jobs, plan } = this.engine;
    if (this.#ready) return this.#ready.add(jobs.enlist(value, plan.key?.(value)));
    jobs.countIn();
    this.#bare.push(value);
  }

  pick(): Job<T> | undefined {
    return this.#bare.size > 0 ? this.engine.jobs.jobFor(this.#bare.shift(), this.#taken++) : this.#ready?.shift();
  }

  clear(): void {
    while (this.#bare.size > 0) this.engine.drop(this.pick() as Job<T>, 'cancelled');
  }
}
