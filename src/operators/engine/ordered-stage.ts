import type { Subscriber } from 'rxjs';
import { Deque } from '../../support/deque.js';
import { NO_VALUE } from '../../task/run.js';
import type { Job } from './job.js';
import { MergeStage } from './merge-stage.js';
import type { Plan } from './plan.js';

/** Holds back the output of every job but the oldest. */
export class OrderedStage<T> extends MergeStage<T> {
  /** How many more jobs may start before one is fully emitted. */
  #room: number;

  constructor(subscriber: Subscriber<unknown>, plan: Plan<T>, maxAhead: number) {
    super(subscriber, plan);
    // Capped to a small integer, which the engine counts without allocating.
    this.#room = Math.min(maxAhead, 1e9);
  }

  override onValue(job: Job<T>, value: unknown): void {
    if (this.#mustHold(job)) (job.held ??= new Deque()).push(value);
    else this.emit(value);
  }

  override onDone(job: Job<T>, lastValue: unknown): void {
    if (!this.#mustHold(job)) return super.onDone(job, lastValue);
    if (lastValue !== NO_VALUE) this.onValue(job, lastValue);
    job.state = 'ended';
    this.slotsTaken--;
    this.step();
  }

  /** Cancels all that came after the failed job, so that the output is a clean prefix. */
  override onError(job: Job<T>, error: unknown): void {
    const { gate } = this.plan;
    this.enter();
    gate?.lock();
    this.drain({ error });
    while (job.next) this.drop(job.next, 'cancelled');
    this.line?.clear();
    if (job.state === 'running') {
      // Again, because cancelling one later job can make another fail.
      this.drain({ error });
      this.onDone(job, NO_VALUE);
    }
    gate?.unlock();
    this.leave();
  }

  protected override advance(): void {
    for (let job; (job = this.oldest);) {
      const { held } = job;
      if (job.state === 'ended' && (held?.size ?? 0) <= 1) this.retire(job);
      else if (!held?.size) break;
      if (held?.size) this.emit(held.shift());
    }
    super.advance();
  }

  protected override pick(): Job<T> | undefined {
    if (this.#room === 0) return undefined;
    // The last room is kept for the oldest value: if more urgent ones filled it, nothing could ever be emitted.
    const job = this.#room === 1 && this.oldest?.state === 'queued' ? this.oldest : super.pick();
    if (job) {
      job.place?.leave();
      this.#room--;
    }
    return job;
  }

  protected override retire(job: Job<T>): void {
    if (job.state !== 'queued') this.#room++;
    super.retire(job);
  }

  #mustHold(job: Job<T>): boolean {
    return !!job.prev || !!job.held?.size;
  }
}
