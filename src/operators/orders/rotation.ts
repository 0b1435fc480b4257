import { CatchUp } from '../../support/catch-up.js';
import { RankedQueue } from '../../support/ranked-queue.js';
import { rankOf } from '../engine/job-list.js';
import type { Job } from '../engine/job.js';
import type { OrderHost } from '../engine/order.js';

/** For `'live'`: makes jobs ready one at a time, each once the messages that have arrived have been read. */
export class Rotation<T> {
  readonly #queue = new RankedQueue<Job<T>>();
  readonly #catchUp: CatchUp;
  readonly #host: OrderHost<T>;

  constructor(host: OrderHost<T>) {
    this.#host = host;
    this.#catchUp = new CatchUp(host.clock, () => host.atomically(() => this.#startNext()));
  }

  noteValue(): void {
    this.#catchUp.noteValue();
  }

  add(job: Job<T>, turn: number): void {
    this.#host.jobs.putIn(this.#queue, job, rankOf(job), turn);
  }

  /** For after any change, since jobs leave the queue by themselves when they are dropped. */
  update(): void {
    if (this.#queue.first && this.#host.hasRoom) this.#catchUp.wait();
    else this.#catchUp.stop();
  }

  #startNext(): void {
    const job = this.#queue.first?.item;
    if (job && this.#host.hasRoom) this.#host.jobs.makeReady(job);
    this.update();
  }
}
