import type { Observable, Subscriber } from 'rxjs';
import { anAmount, check } from '../../support/checks.js';
import type { Cancel, Clock } from '../../support/clock.js';
import { Deque } from '../../support/deque.js';
import { listen } from '../../support/listen.js';
import { clockOf } from '../../support/scheduler-clock.js';
import { TOLERANCE } from '../../support/tolerance.js';
import type { BatchWindowOptions } from '../batch-window.js';
import { Stage } from './stage.js';

interface Batch<T> {
  readonly key: unknown;
  readonly values: T[];
  weight: number;
  readonly cancelTimer: Cancel;
}

/** Keeps one open batch for each key. */
export class BatchStage<T> extends Stage<T> {
  /** Spares a lookup while values of one key follow each other. */
  #recent: Batch<T> | undefined;
  readonly #open = new Map<unknown, Batch<T>>();
  readonly #outbox = new Deque<T[]>();
  readonly #options: BatchWindowOptions<T>;
  readonly #clock: Clock;

  constructor(subscriber: Subscriber<unknown>, options: BatchWindowOptions<T>) {
    super(subscriber, { onDrop: options.onDrop, drainOnError: true });
    this.#options = options;
    this.#clock = clockOf(options.scheduler);
    if (options.flushOn) this.#flushOn(options.flushOn, subscriber);
  }

  protected accept(value: T): void {
    const { key: keyOf, weight: weightOf, maxSize = Infinity, maxWeight = Infinity } = this.#options;
    let key: unknown;
    let weight = 1;
    try {
      key = keyOf?.(value);
      if (weightOf) weight = check('batchWindow', 'the result of weight', weightOf(value), anAmount);
    } catch (error) {
      return this.drain({ error });
    }

    let batch = this.#recent && this.#recent.key === key ? this.#recent : this.#open.get(key);
    if (batch && batch.weight + weight > maxWeight + TOLERANCE) {
      this.#seal(batch);
      batch = undefined;
    }
    this.#recent = batch ??= this.#begin(key);
    batch.weight += weight;
    if (batch.values.push(value) >= maxSize || batch.weight > maxWeight + TOLERANCE) this.#seal(batch);
  }

  protected advance(): void {
    if (this.sourceEnded) this.#sealAll();
    while (this.#outbox.size > 0) this.emit(this.#outbox.shift());
  }

  protected isEmpty(): boolean {
    return this.#open.size + this.#outbox.size === 0;
  }

  protected clear(): void {
    this.#sealAll();
    while (this.#outbox.size > 0) {
      for (const value of this.#outbox.shift()) this.reportDrop(value, 'cancelled');
    }
  }

  #flushOn(notifier: Observable<unknown>, subscriber: Subscriber<unknown>): void {
    const observer = {
      next: () => {
        this.#sealAll();
        this.step();
      },
      error: (error: unknown) => this.drain({ error }),
    };
    listen(notifier, observer, subscription => subscriber.add(subscription));
  }

  #begin(key: unknown): Batch<T> {
    const cancelTimer = this.#clock.after(this.#options.window ?? Infinity, () => {
      this.#seal(batch);
      this.step();
    });
    const batch: Batch<T> = { key, values: [], weight: 0, cancelTimer };
    this.#open.set(key, batch);
    return batch;
  }

  #seal(batch: Batch<T>): void {
    batch.cancelTimer();
    this.#recent = undefined;
    this.#open.delete(batch.key);
    this.#outbox.push(batch.values);
  }

  #sealAll(): void {
    for (const batch of this.#open.values()) this.#seal(batch);
  }
}
