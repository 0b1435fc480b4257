import type { Subscriber } from 'rxjs';
import { anAmount, check } from '../../support/checks.js';
import type { Cancel } from '../../support/clock.js';
import { Deque } from '../../support/deque.js';
import { Listener } from '../../support/listener.js';
import { TOLERANCE } from '../../support/tolerance.js';
import type { BatchWindowOptions } from '../batch-window.js';
import { Stage } from './stage.js';

interface Batch<T> {
  readonly key: unknown;
  readonly values: T[];
  readonly cancelTimer: Cancel;
  weight: number;
}

/** Keeps one open batch for each key. */
export class Batching<T> extends Stage<T, BatchWindowOptions<T> & { drainOnError: true }> {
  /** Spares a lookup while values of one key follow each other. */
  #recent: Batch<T> | undefined;
  readonly #open = new Map<unknown, Batch<T>>();
  readonly #outbox = new Deque<T[]>();

  constructor(subscriber: Subscriber<unknown>, options: BatchWindowOptions<T>) {
    super(subscriber, { drainOnError: true, ...options });
    if (!options.flushOn) return;
    const flushes = new Listener({
      next: () => this.#flush(this.#open.values()),
      error: (error: unknown) => this.drain({ error }),
    });
    subscriber.add(flushes);
    flushes.listenTo(options.flushOn);
  }

  protected accept(value: T): boolean {
    const { key, weight, maxWeight } = this.plan;
    if (!key && !weight && !maxWeight) this.#add(this.#batchOf(undefined), value);
    else this.#sortIn(value);
    return this.#outbox.size > 0;
  }

  protected advance(hasSourceEnded: boolean): boolean {
    if (hasSourceEnded) this.#sealAll();
    while (this.#outbox.size > 0) this.emit(this.#outbox.shift());
    return this.#open.size > 0;
  }

  protected clear(): void {
    this.#sealAll();
    while (this.#outbox.size > 0) for (const value of this.#outbox.shift()) this.reportDrop(value, 'cancelled');
  }

  #sortIn(value: T): void {
    const { key: keyOf, weight: weightOf, maxWeight = Infinity } = this.plan;
    let key: unknown;
    let weight = 1;
    try {
      key = keyOf?.(value);
      if (weightOf) weight = check('batchWindow', 'the result of weight', weightOf(value), anAmount);
    } catch (error) {
      return this.drain({ error });
    }

    const open = this.#open.get(key);
    if (open && open.weight + weight > maxWeight + TOLERANCE) this.#seal(open);
    const batch = this.#batchOf(key);
    batch.weight += weight;
    this.#add(batch, value, batch.weight > maxWeight + TOLERANCE);
  }

  #add(batch: Batch<T>, value: T, isLast = false): void {
    if (batch.values.push(value) === this.plan.maxSize || isLast) this.#seal(batch);
  }

  #batchOf(key: unknown): Batch<T> {
    if (this.#recent && this.#recent.key === key) return this.#recent;
    return (this.#recent = this.#open.get(key) ?? this.#begin(key));
  }

  #begin(key: unknown): Batch<T> {
    const cancelTimer = this.clock.after(this.plan.window ?? Infinity, () => this.#flush([batch]));
    const batch: Batch<T> = { key, values: [], weight: 0, cancelTimer };
    this.#open.set(key, batch);
    return batch;
  }

  #flush(batches: Iterable<Batch<T>>): void {
    this.enter();
    for (const batch of batches) this.#seal(batch);
    this.leave();
  }

  #sealAll(): void {
    for (const batch of this.#open.values()) this.#seal(batch);
  }

  #seal(batch: Batch<T>): void {
    batch.cancelTimer();
    this.#recent = undefined;
    this.#open.delete(batch.key);
    this.#outbox.push(batch.values);
  }
}
