import { Place, RankedQueue } from '../../support/ranked-queue.js';
import type { Job } from './job.js';
import { Line } from './line.js';
import { TaskStage } from './task-stage.js';

/** One key's job in front, and those behind it: bare values, or jobs where an option has to reach them. */
interface Lane<T> {
  front: Job<T>;
  values?: Line<T>;
  jobs?: RankedQueue<Job<T>>;
}

/** Keeps one job of each key ready or running. The next goes to the back of the ready queue, so keys take turns. */
export class SerialStage<T> extends TaskStage<T> {
  readonly #lanes = new Map<unknown, Lane<T>>();

  protected accept(value: T): void {
    const key = this.plan.key?.(value);
    const job = this.tracksWaiting ? this.enlist(value, key) : undefined;
    const lane = this.#lanes.get(key);
    if (!lane) {
      const front = job ?? this.enlist(value, key);
      this.#lanes.set(key, { front });
      this.makeReady(front);
    } else if (job) {
      job.place = (lane.jobs ??= new RankedQueue()).add(new Place(job));
    } else {
      (lane.values ??= new Line(this)).push(value);
    }
  }

  protected override onGone(job: Job<T>): void {
    const lane = this.#lanes.get(job.key);
    if (lane?.front !== job || this.closed) return;
    const next = lane.jobs?.shift() ?? lane.values?.shift(job.key);
    if (next) this.makeReady((lane.front = next));
    else this.#lanes.delete(job.key);
  }

  protected override clear(): void {
    super.clear();
    for (const lane of this.#lanes.values()) lane.values?.clear();
    this.#lanes.clear();
  }
}
