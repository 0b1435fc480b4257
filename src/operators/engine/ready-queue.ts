import { Deque } from '../../support/deque.js';
import { Place, RankedQueue } from '../../support/ranked-queue.js';
import type { Job } from './job.js';

/** The jobs that only wait for a slot. */
export interface ReadyQueue<T> {
  readonly makeReady: (job: Job<T>) => void;
  readonly nextReady: () => Job<T> | undefined;
}

/** By priority, and a dropped job leaves at once. */
export function rankedReadyQueue<T>(): ReadyQueue<T> {
  const queue = new RankedQueue<Job<T>>();
  return {
    makeReady: job => queue.add((job.place ??= new Place(job)), -(job.priority ?? 0)),
    nextReady: () => queue.shift(),
  };
}

/** A third cheaper for each task, where nothing is ranked and no dropped jobs can pile up. */
export function plainReadyQueue<T>(): ReadyQueue<T> {
  const queue = new Deque<Job<T>>();
  return {
    makeReady: job => queue.push(job),
    nextReady() {
      while (queue.size > 0) {
        const job = queue.shift();
        if (job.state === 'queued') return job;
      }
      return undefined;
    },
  };
}
