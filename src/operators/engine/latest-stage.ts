import type { Subscriber } from 'rxjs';
import type { Cancel } from '../../support/clock.js';
import { Place, RankedQueue } from '../../support/ranked-queue.js';
import type { Job } from './job.js';
import type { Plan } from './plan.js';
import { TaskStage } from './task-stage.js';

export type LatestMode = 'cancel' | 'trailing' | 'leading' | 'overlap';

/** The work of one key. */
interface Lane<T> {
  /** The newest job, from its arrival until its work begins. */
  pending: Job<T> | undefined;
  /** The newest job whose work has begun. */
  running: Job<T> | undefined;
  /** In `'overlap'` mode, the earlier jobs that still run. */
  overtaken: RankedQueue<Job<T>> | undefined;
  cancelDebounce: Cancel | undefined;
}

/** Keeps at most one job of each key waiting: a newer value takes its place. */
export class LatestStage<T> extends TaskStage<T> {
  #launched = 0;
  #flushed = false;
  readonly #lanes = new Map<unknown, Lane<T>>();
  readonly #mode: LatestMode;
  readonly #debounce: number;

  constructor(subscriber: Subscriber<unknown>, plan: Plan<T>, mode: LatestMode, debounce: number) {
    super(subscriber, plan);
    this.#mode = mode;
    this.#debounce = debounce;
  }

  protected accept(value: T): void {
    const key = this.plan.key?.(value);
    if (this.#mode === 'leading' && this.#isBusy(key)) return this.reportDrop(value, 'busy');

    const job = this.enlist(value, key);
    const lane = this.#laneOf(key);
    const { pending, running } = lane;
    lane.pending = job;
    this.#stopDebounce(lane);
    if (this.#debounce > 0) this.#startDebounce(lane);
    if (running && this.#mode === 'cancel') this.drop(running, 'superseded');
    if (pending) this.drop(pending, 'superseded');
    this.#release(lane);
  }

  override stopWaiting(job: Job<T>): void {
    super.stopWaiting(job);
    const lane = this.#laneOf(job.key);
    const { running } = lane;
    if (running?.state === 'running') running.place = (lane.overtaken ??= new RankedQueue()).add(new Place(running));
    lane.running = job;
    lane.pending = undefined;
  }

  override onValue(job: Job<T>, value: unknown): void {
    const overtaken = this.#mode === 'overlap' ? this.#lanes.get(job.key)?.overtaken : undefined;
    const wasRunning = job.state === 'running';
    for (let older; (older = overtaken?.first?.item) && older.index < job.index;) this.drop(older, 'superseded');
    // Those drops ran callbacks, in which a newer job may have overtaken this one too.
    if (!wasRunning || job.state === 'running') this.emit(value);
  }

  protected override onGone(job: Job<T>): void {
    const lane = this.#lanes.get(job.key);
    if (!lane) return;
    if (lane.running === job) lane.running = undefined;
    if (lane.pending) this.#release(lane);
    else if (!lane.running && !lane.overtaken?.first) this.#lanes.delete(job.key);
  }

  /** As in `switchMap` and `exhaustMap`, the index counts tasks, not values. */
  protected override pick(): Job<T> | undefined {
    const job = super.pick();
    if (job) job.index = this.#launched++;
    return job;
  }

  protected override advance(): void {
    if (this.sourceEnded && !this.#flushed) {
      this.#flushed = true;
      for (const lane of this.#lanes.values()) {
        this.#stopDebounce(lane);
        this.#release(lane);
      }
    }
    super.advance();
  }

  protected override clear(): void {
    for (const lane of this.#lanes.values()) this.#stopDebounce(lane);
    this.#lanes.clear();
    super.clear();
  }

  #isBusy(key: unknown): boolean {
    const lane = this.#lanes.get(key);
    return !!lane && !lane.cancelDebounce;
  }

  #laneOf(key: unknown): Lane<T> {
    let lane = this.#lanes.get(key);
    if (!lane) {
      lane = { pending: undefined, running: undefined, overtaken: undefined, cancelDebounce: undefined };
      this.#lanes.set(key, lane);
    }
    return lane;
  }

  /** Lets the pending job go ahead, if neither the debounce nor running work holds it. */
  #release({ pending, running, cancelDebounce }: Lane<T>): void {
    if (pending?.state !== 'queued' || pending.place || cancelDebounce) return;
    if (!running || this.#mode !== 'trailing') this.makeReady(pending);
  }

  #startDebounce(lane: Lane<T>): void {
    lane.cancelDebounce = this.policy.clock.after(this.#debounce, () => {
      lane.cancelDebounce = undefined;
      this.#release(lane);
      this.step();
    });
  }

  #stopDebounce(lane: Lane<T>): void {
    lane.cancelDebounce?.();
    lane.cancelDebounce = undefined;
  }
}
