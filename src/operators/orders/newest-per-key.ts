import type { Cancel } from '../../support/clock.js';
import { Place, RankedQueue } from '../../support/ranked-queue.js';
import { NO_VALUE } from '../../task/runner.js';
import type { Job } from '../engine/job.js';
import type { Engine } from '../engine/mapping.js';
import type { Order } from '../engine/order.js';
import { ReadyQueue } from '../engine/ready-queue.js';
import type { LatestOnlyOptions } from '../latest-only.js';

type LatestMode = NonNullable<LatestOnlyOptions<unknown>['mode']>;

/** The work of one key. */
interface Lane<T> {
  readonly key: unknown;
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
  #launched = 0;
  #isFlushed = false;
  /** Spares a lookup while values of one key follow each other. */
  #recent: Lane<T> | undefined;
  readonly #lanes = new Map<unknown, Lane<T>>();
  readonly #ready: ReadyQueue<T>;
  readonly #engine: Engine<T>;
  readonly #mode: LatestMode;
  readonly #debounce: number;

  constructor(engine: Engine<T>, mode: LatestMode, debounce: number) {
    this.#engine = engine;
    this.#mode = mode;
    this.#debounce = debounce;
    this.#ready = new ReadyQueue(engine.plan);
  }

  accept(value: T): void {
    const engine = this.#engine;
    const key = engine.plan.key?.(value);
    if (this.#mode === 'leading' && this.#isBusy(key)) return engine.reportDrop(value, 'busy');

    const job = engine.jobs.enlist(value, key);
    const lane = (job.lane = this.#recent && this.#recent.key === key ? this.#recent : this.#laneOf(key));
    const { pending, running } = lane;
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

  /** As in `switchMap` and `exhaustMap`, the index counts tasks, not values. */
  pick(): Job<T> | undefined {
    const job = this.#ready.shift();
    if (job) job.index = this.#launched++;
    return job;
  }

  onStart(job: Job<T>): void {
    const lane = job.lane as Lane<T>;
    const { running } = lane;
    if (running?.state === 'running') running.place = (lane.overtaken ??= new RankedQueue()).add(new Place(running));
    lane.running = job;
    if (lane.pending === job) lane.pending = undefined;
  }

  holds(job: Job<T>, value: unknown): boolean {
    const { overtaken } = job.lane as Lane<T>;
    if (!overtaken || value === NO_VALUE) return false;
    for (let older; (older = overtaken.first?.item) && older.index < job.index;) this.#engine.drop(older, 'superseded');
    // Those drops ran callbacks, in which a newer job may have overtaken this one too.
    return job.state === 'gone';
  }

  onGone(job: Job<T>): void {
    const lane = job.lane as Lane<T>;
    if (lane.running === job) lane.running = undefined;
    if (lane.pending) return this.#release(lane);
    if (lane.running || lane.overtaken?.first || this.#lanes.get(lane.key) !== lane) return;
    this.#lanes.delete(lane.key);
    this.#recent = undefined;
  }

  clear(): void {
    for (const lane of this.#lanes.values()) lane.cancelDebounce?.();
  }

  #isBusy(key: unknown): boolean {
    const lane = this.#lanes.get(key);
    return !!lane && !lane.cancelDebounce;
  }

  #laneOf(key: unknown): Lane<T> {
    let lane = this.#lanes.get(key);
    if (!lane) this.#lanes.set(key, (lane = { key, pending: undefined, running: undefined }));
    return (this.#recent = lane);
  }

  /** Lets the pending job go ahead, if neither the debounce nor running work holds it. */
  #release({ pending, running, cancelDebounce }: Lane<T>): void {
    if (pending?.state !== 'queued' || cancelDebounce) return;
    if (!running || this.#mode !== 'trailing') this.#ready.add(pending);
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
