import type { Job } from './job.js';
import { Line } from './line.js';
import { TaskStage } from './task-stage.js';

/** Starts values by priority and arrival, and emits results as they come. */
export class MergeStage<T> extends TaskStage<T> {
  protected readonly line = this.tracksWaiting || this.plan.key ? undefined : new Line(this);

  protected accept(value: T): void {
    if (this.line) this.line.push(value);
    else this.makeReady(this.enlist(value, this.plan.key?.(value)));
  }

  protected override pick(): Job<T> | undefined {
    return this.line ? this.line.shift() : super.pick();
  }

  protected override clear(): void {
    super.clear();
    this.line?.clear();
  }
}
