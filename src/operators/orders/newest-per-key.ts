import type { Cancel } from '../../support/clock.js';
import { RankedQueue } from '../../support/ranked-queue.js';
import { NO_VALUE } from '../../task/runner.js';
import { GONE, QUEUED, RUNNING, type Job } from '../engine/job.js';
import type { Engine } from '../engine/mapping.js';
import type { Order } from '../engine/order.js';
import type { LatestOnlyOptions } from '../latest-only.js';

type LatestMode = NonNullable<LatestOnlyOptions<unknown>['mode']>;

/** The work of one key. */
interface Lane<T> {
  /** The newest job, from its arrival until its work begins. */
  pending: Job<T> | undefined;
  /** The newest job whose work has begun. */
  running: Job<T> | undefined;
  /** In `'overlap'` mode, the earlier jobs that still run. */
  overtaken?: RankedQueue<Job<T>>;
  cancelDebounce?: Cancel;
}

/** Keeps at most one job of each key waiting: a newer value takes its place. */
export class NewestPerKey<T> implements Order<T> {
  #started = 0;
  #isFlushed = false;
  readonly #lanes = new Map<unknown, Lane<T>>();
  readonly #engine: Engine<T>;
  readonly #mode: LatestMode;
  readonly #debounce: number;

  constructor(engine: Engine<T>, mode: LatestMode, debounce: number) {
    this.#engine = engine;
    this.#mode = mode;
    this.#debounce = debounce;
  }

  accept(job: Job<T>): void {
    const engine = this.#engine;
    let lane = this.#lanes.get(job.key);
    if (!lane) this.#lanes.set(job.key, (lane = { pending: undefined, running: undefined }));
    else if (this.#mode === 'leading' && !lane.cancelDebounce) return engine.drop(job, 'busy');

    const { pending, running } = lane;
    job.lane = lane;
    lane.pending = job;
    if (this.#debounce > 0) this.#startDebounce(lane);
    if (running && this.#mode === 'cancel') engine.drop(running, 'superseded');
    if (pending) engine.drop(pending, 'superseded');
    this.#release(lane);
  }

  advance(hasSourceEnded: boolean): void {
    if (!hasSourceEnded || this.#isFlushed) return;
    this.#isFlushed = true;
    for (const lane of this.#lanes.values()) this.#endDebounce(lane);
  }

  onAttempt(job: Job<T>): void {
    const lane = job.lane as Lane<T>;
    const { pending, running } = lane;
    if (pending !== job) return;
    if (running?.state === RUNNING) running.place = (lane.overtaken ??= new RankedQueue()).add(running);
    lane.pending = undefined;
    lane.running = job;
    // As in `switchMap` and `exhaustMap`, the index counts tasks, not values.
    job.index = this.#started++;
  }

  holds(job: Job<T>, value: unknown): boolean {
    // A job that the limiter refuses has output without an attempt.
    this.onAttempt(job);
    const { overtaken } = job.lane as Lane<T>;
    if (!overtaken || value === NO_VALUE) return false;
    for (let older; (older = overtaken.first?.item) && older.index < job.index;) this.#engine.drop(older, 'superseded');
    // Those drops ran callbacks, in which a newer job may have overtaken this one too.
    return job.state === GONE;
  }

  onGone(job: Job<T>): void {
    const lane = job.lane as Lane<T> | undefined;
    if (!lane) return;
    if (lane.running === job) lane.running = undefined;
    if (lane.pending === job) {
      lane.pending = undefined;
      lane.cancelDebounce?.();
    }
    if (lane.pending) this.#release(lane);
    else if (!lane.running && !lane.overtaken?.first && this.#lanes.get(job.key) === lane) this.#lanes.delete(job.key);
  }

  /** Lets the pending job go ahead, if neither the debounce nor running work holds it. */
  #release({ pending, running, cancelDebounce }: Lane<T>): void {
    if (pending?.state !== QUEUED || cancelDebounce) return;
    if (!running || this.#mode !== 'trailing') this.#engine.jobs.ready.add(pending);
  }

  #startDebounce(lane: Lane<T>): void {
    lane.cancelDebounce?.();
    lane.cancelDebounce = this.#engine.clock.after(this.#debounce, () => this.#endDebounce(lane));
  }

  #endDebounce(lane: Lane<T>): void {
    this.#engine.enter();
    lane.cancelDebounce?.();
    lane.cancelDebounce = undefined;
    this.#release(lane);
    this.#engine.leave();
  }
}
