import { Deque } from '../../support/deque.js';
import { RankedQueue } from '../../support/ranked-queue.js';
import type { Job } from '../engine/job.js';
import type { Order, OrderHost } from '../engine/order.js';

/** What waits behind a key's job in front, whose note this is: bare values, or jobs if an option needs them. */
interface KeyQueue<T> {
  readonly key: unknown;
  bare?: { values: Deque<T>; indexes: Deque<number> };
  jobs?: RankedQueue<Job<T>>;
}

/** Keeps one job of each key ready or running. The next goes to the back of the ready queue, so keys take turns. */
export class OnePerKey<T> implements Order<T> {
  readonly #byKey = new Map<unknown, KeyQueue<T>>();
  readonly #host: OrderHost<T>;

  constructor(host: OrderHost<T>) {
    this.#host = host;
  }

  takeBare(value: T, index: number, key: unknown): boolean {
    const queue = this.#byKey.get(key);
    if (!queue) return false;
    queue.bare ??= { values: new Deque(), indexes: new Deque() };
    queue.bare.values.push(value);
    queue.bare.indexes.push(index);
    return true;
  }

  accept(job: Job<T>): void {
    if (job.state === 'gone') return;
    const queue = this.#byKey.get(job.key);
    if (queue) {
      queue.jobs ??= new RankedQueue();
      this.#host.jobs.putIn(queue.jobs, job);
    } else {
      const empty = { key: job.key };
      this.#byKey.set(job.key, empty);
      this.#bringToFront(job, empty);
    }
  }

  onGone({ note }: Job<T>): void {
    if (note) this.#moveUp(note as KeyQueue<T>);
  }

  /** Dropping a queue's front brings up the next job. That leaves only queues whose front was being emitted. */
  clear(): void {
    for (const queue of this.#byKey.values()) this.#moveUp(queue);
    this.#host.cancelAfter();
  }

  #moveUp(queue: KeyQueue<T>): void {
    const { key, bare, jobs } = queue;
    const next = bare?.values.size
      ? this.#host.jobs.add(bare.values.shift(), bare.indexes.shift(), key)
      : jobs?.first?.item;
    if (next) this.#bringToFront(next, queue);
    else this.#byKey.delete(key);
  }

  #bringToFront(job: Job<T>, queue: KeyQueue<T>): void {
    this.#host.jobs.setNote(job, queue);
    this.#host.jobs.makeReady(job);
  }
}
