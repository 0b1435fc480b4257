import { Observable, type OperatorFunction } from 'rxjs';
import { anAmount, check } from '../../support/checks.js';
import type { Cancel } from '../../support/clock.js';
import { Deque } from '../../support/deque.js';
import { listen } from '../../support/listen.js';
import { clockOf } from '../../support/scheduler-clock.js';
import { TOLERANCE } from '../../support/tolerance.js';
import type { BatchWindowOptions } from '../batch-window.js';
import { createStage } from './stage.js';

interface Batch<T> {
  readonly key: unknown;
  readonly values: T[];
  readonly cancelTimer: Cancel;
  weight: number;
}

/** An operator that keeps one open batch for each key. */
export function batching<T>(options: BatchWindowOptions<T>): OperatorFunction<T, T[]> {
  const { window = Infinity, maxSize = Infinity, key: keyOf, weight: weightOf, flushOn, onDrop, scheduler } = options;
  const maxWeight = (options.maxWeight ?? Infinity) + TOLERANCE;

  return source =>
    new Observable(subscriber => {
      const clock = clockOf(scheduler);
      const open = new Map<unknown, Batch<T>>();
      const outbox = new Deque<T[]>();
      /** Spares a lookup while values of one key follow each other. */
      let recent: Batch<T> | undefined;

      function accept(value: T): boolean {
        let key: unknown;
        let weight = 1;
        try {
          key = keyOf?.(value);
          if (weightOf) weight = check('batchWindow', 'the result of weight', weightOf(value), anAmount);
        } catch (error) {
          drain({ error });
          return true;
        }

        let batch = recent && recent.key === key ? recent : open.get(key);
        if (batch && batch.weight + weight > maxWeight) {
          seal(batch);
          batch = undefined;
        }
        recent = batch ??= begin(key);
        batch.weight += weight;
        if (batch.values.push(value) >= maxSize || batch.weight > maxWeight) seal(batch);
        return outbox.size > 0;
      }

      function begin(key: unknown): Batch<T> {
        const batch: Batch<T> = { key, values: [], weight: 0, cancelTimer: clock.after(window, () => flush([batch])) };
        open.set(key, batch);
        return batch;
      }

      function seal(batch: Batch<T>): void {
        batch.cancelTimer();
        recent = undefined;
        open.delete(batch.key);
        outbox.push(batch.values);
      }

      function flush(batches: Iterable<Batch<T>>): void {
        enter();
        for (const batch of batches) seal(batch);
        leave();
      }

      function advance(hasSourceEnded: boolean): boolean {
        if (hasSourceEnded) open.forEach(seal);
        while (outbox.size > 0) emit(outbox.shift());
        return open.size > 0;
      }

      function clear(): void {
        open.forEach(seal);
        while (outbox.size > 0) for (const value of outbox.shift()) reportDrop(value, 'cancelled');
      }

      const stage = createStage(subscriber, { onDrop, drainOnError: true }, { accept, advance, clear });
      const { enter, leave, emit, drain, reportDrop } = stage;
      if (flushOn) {
        const observer = { next: () => flush(open.values()), error: (error: unknown) => drain({ error }) };
        listen(flushOn, observer, subscription => subscriber.add(subscription));
      }
      stage.connect(source);
    });
}
