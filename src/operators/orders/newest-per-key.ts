import type { Cancel } from '../../support/clock.js';
import { leave, RankedQueue } from '../../support/ranked-queue.js';
import { NO_VALUE } from '../../task/runner.js';
import { GONE, QUEUED, type Job } from '../engine/job.js';
import type { Engine } from '../engine/mapping.js';
import type { Order } from '../engine/order.js';
import type { LatestOnlyOptions } from '../latest-only.js';

type LatestMode = NonNullable<LatestOnlyOptions<unknown>['mode']>;

/** The work of one key. */
interface Lane<T> {
  /** The newest job, from its arrival until its work begins. */
  pending: Job<T> | undefined;
  /** The jobs whose work has begun, oldest first. Only `'overlap'` mode has several. */
  readonly running: RankedQueue<Job<T>>;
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
    if (!lane) this.#lanes.set(job.key, (lane = { pending: undefined, running: new RankedQueue() }));
    else if (this.#mode === 'leading' && !lane.cancelDebounce) return engine.drop(job, 'busy');

    const { pending } = lane;
    job.lane = lane;
    lane.pending = job;
    if (this.#debounce > 0) this.#startDebounce(lane);
    if (this.#mode === 'cancel') this.#overtake(job);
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
    if (job.retries) return;
    if (lane.pending === job) lane.pending = undefined;
    job.place = lane.running.add(job);
    // As in `switchMap` and `exhaustMap`, the index counts tasks, not values.
    job.index = this.#started++;
  }

  holds(job: Job<T>, value: unknown): boolean {
    if (value === NO_VALUE) return false;
    this.#overtake(job);
    return job.state === GONE;
  }

  onGone(job: Job<T>): void {
    const lane = job.lane as Lane<T> | undefined;
    if (!lane) return;
    leave(job.place);
    if (lane.pending === job) {
      lane.pending = undefined;
      lane.cancelDebounce?.();
    }
    if (lane.pending) this.#release(lane);
    else if (!lane.running.first && this.#lanes.get(job.key) === lane) this.#lanes.delete(job.key);
  }

  /** Drops the running jobs that came before this one. That runs callbacks, in which a newer job may drop this one. */
  #overtake(job: Job<T>): void {
    const { running } = job.lane as Lane<T>;
    for (let older; (older = running.first) && older.item !== job && job.state !== GONE;) {
      leave(older);
      this.#engine.drop(older.item, 'superseded');
    }
  }

  /** Lets the pending job go ahead, if neither the debounce nor running work holds it. */
  #release({ pending, running, cancelDebounce }: Lane<T>): void {
    if (pending?.state !== QUEUED || cancelDebounce) return;
    if (!running.first || this.#mode !== 'trailing') this.#engine.jobs.offer(pending);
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
