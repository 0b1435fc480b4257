import { Deque } from '../../support/deque.js';
import type { Job } from './job.js';
import type { TaskStage } from './task-stage.js';

/** Values of one key that wait in order of arrival. It holds no object per value, so that a long wait is cheap. */
export class Line<T> {
  readonly #values = new Deque<T>();
  readonly #indexes = new Deque<number>();
  readonly #stage: TaskStage<T>;

  constructor(stage: TaskStage<T>) {
    this.#stage = stage;
  }

  push(value: T): void {
    this.#values.push(value);
    this.#indexes.push(this.#stage.countIn());
  }

  shift(key?: unknown): Job<T> | undefined {
    return this.#values.size > 0 ? this.#stage.jobFor(this.#values.shift(), this.#indexes.shift(), key) : undefined;
  }

  clear(): void {
    while (this.#values.size > 0) this.#stage.discard(this.#values.shift(), this.#indexes.shift());
  }
}
