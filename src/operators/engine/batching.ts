import type { Observable, Subscriber } from 'rxjs';
import type { Valve } from '../../flow/valve.js';
import { Chain, type ChainNode } from '../../support/chain.js';
import { anAmount, check, checkNoPromise } from '../../support/checks.js';
import type { Cancel } from '../../support/clock.js';
import { Deque } from '../../support/deque.js';
import { TOLERANCE } from '../../support/tolerance.js';
import type { StageOptions } from './options.js';
import { Stage } from './stage.js';

/** The options of `batchWindow`. */
export interface BatchWindowOptions<T> extends StageOptions<T> {
  /** A batch closes this long after its first value. Default: time does not close it. */
  window?: number;
  /** A batch closes when it holds this many values. A positive integer; default Infinity. */
  maxSize?: number;
  /** A batch closes before a value that would take it past this weight. A heavier value goes alone. */
  maxWeight?: number;
  /** The value's weight. Default 1. */
  weight?: (value: T) => number;
  /** Keeps a batch for each key. */
  key?: (value: T) => unknown;
  /** Closes every open batch each time it emits. */
  flushOn?: Observable<unknown>;
  /** While it is closed, `window` closes no batch, so batches grow while a later stage is busy. */
  valve?: Valve;
}

/** A batch that is still open. */
interface Gathering<T> extends ChainNode<Gathering<T>> {
  readonly key: unknown;
  readonly values: T[];
  readonly cancelTimer: Cancel;
  weight: number;
  /** When its window ends: `-Infinity` once its timer has fired. */
  deadline: number;
}

/** Keeps one open batch for each key. */
export class Batching<T> extends Stage<T, BatchWindowOptions<T> & { drainOnError: true }> {
  #isValveOpen = true;
  /** When the last value came. */
  #now = 0;
  /** A value whose error waits for the open batches. If the subscriber leaves on those, it is cancelled instead. */
  readonly #failed: T[] = [];
  readonly #open = new Map<unknown, Gathering<T>>();
  readonly #byAge = new Chain<Gathering<T>>();
  readonly #outbox = new Deque<T[]>();

  constructor(subscriber: Subscriber<unknown>, options: BatchWindowOptions<T>) {
    super(subscriber, { drainOnError: true, ...options });
    subscriber.add(options.valve?.open$.subscribe(isOpen => this.atomically(() => (this.#isValveOpen = isOpen))));
  }

  protected accept(value: T): void {
    const { window, maxSize, maxWeight = Infinity, key: keyOf, weight: weightOf } = this.plan;
    // A source that never waits for I/O keeps the timers from firing.
    if (window) this.#now = this.clock.now();
    for (let batch = this.#overdue; batch; batch = this.#overdue) this.#seal(batch);
    let key: unknown;
    let weight = 1;
    try {
      if (keyOf) key = checkNoPromise('batchWindow', 'the result of key', keyOf(value));
      if (weightOf) weight = check('batchWindow', 'the result of weight', weightOf(value), anAmount);
    } catch (error) {
      this.#failed.push(value);
      return this.drain({ error });
    }

    const room = maxWeight + TOLERANCE;
    let batch = this.#open.get(key);
    if (!batch || batch.weight + weight > room) {
      if (batch) this.#seal(batch);
      batch = this.#begin(key);
    }
    batch.weight += weight;
    if (batch.values.push(value) === maxSize || batch.weight > room) this.#seal(batch);
  }

  protected advance(hasSourceEnded: boolean): boolean {
    if (hasSourceEnded) this.flush();
    // Overdue batches go one by one, since each may close the valve again.
    while (this.#outbox.size > 0 || this.#overdue) {
      if (this.#outbox.size === 0) this.#seal(this.#overdue as Gathering<T>);
      this.emit(this.#outbox.shift());
    }
    this.#failed.shift();
    return this.#open.size > 0;
  }

  protected clear(): void {
    this.flush();
    this.#outbox.push(this.#failed.splice(0));
    while (this.#outbox.size > 0) for (const value of this.#outbox.shift()) this.reportDrop(value, 'cancelled');
  }

  #begin(key: unknown): Gathering<T> {
    const { window = Infinity } = this.plan;
    const cancelTimer = this.clock.after(window, () => this.atomically(() => (batch.deadline = -Infinity)));
    const deadline = this.#now + window;
    const batch: Gathering<T> = { key, values: [], weight: 0, cancelTimer, deadline, prev: undefined, next: undefined };
    this.#open.set(key, batch);
    this.#byAge.push(batch);
    return batch;
  }

  /** The oldest batch, if its time is up and the valve lets it go. */
  get #overdue(): Gathering<T> | undefined {
    const oldest = this.#byAge.first;
    return this.#isValveOpen && oldest && oldest.deadline < this.#now ? oldest : undefined;
  }

  protected flush(): void {
    for (const batch of this.#open.values()) this.#seal(batch);
  }

  #seal(batch: Gathering<T>): void {
    batch.cancelTimer();
    this.#open.delete(batch.key);
    this.#byAge.remove(batch);
    this.#outbox.push(batch.values);
  }
}
