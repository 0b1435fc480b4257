import type { Cancel } from '../../support/clock.js';
import { RankedQueue } from '../../support/ranked-queue.js';
import { NO_VALUE } from '../../task/call.js';
import { GONE, LAUNCHED, QUEUED, RUNNING, type Job } from '../engine/job.js';
import type { Engine } from '../engine/engine.js';
import type { Order } from '../engine/order.js';

export type LatestMode = 'cancel' | 'trailing' | 'leading' | 'overlap';

/** The work of one key. */
interface KeyWork<T> {
  /** The newest job, from its arrival until its work begins. */
  pending: Job<T> | undefined;
  /** The newest job whose work has begun. */
  running: Job<T> | undefined;
  /** In `'overlap'` mode, the earlier jobs that still run. */
  overtaken?: RankedQueue<Job<T>>;
  /** In `'trailing'` mode, whether the running job has failed and waits for its next attempt. */
  awaitsRetry?: boolean;
  cancelDebounce?: Cancel;
  /** When the debounce must end. It passes from one pending job to the next. */
  deadline?: number;
}

/** Keeps at most one job of each key waiting: a newer value takes its place. */
export class NewestPerKey<T> implements Order<T> {
  #started = 0;
  #isFlushed = false;
  readonly #byKey = new Map<unknown, KeyWork<T>>();
  readonly #engine: Engine<T>;
  readonly #mode: LatestMode;
  readonly #debounce: number;
  readonly #maxDebounce: number;

  constructor(engine: Engine<T>, mode: LatestMode, debounce: number, maxDebounce: number) {
    this.#engine = engine;
    this.#mode = mode;
    this.#debounce = debounce;
    this.#maxDebounce = maxDebounce;
  }

  accept(job: Job<T>): void {
    const engine = this.#engine;
    let work = this.#byKey.get(job.key);
    if (!work) this.#byKey.set(job.key, (work = { pending: undefined, running: undefined }));
    else if (this.#mode === 'leading' && !work.cancelDebounce) return engine.drop(job, 'busy');

    const { pending, running } = work;
    if (pending?.state === LAUNCHED && (work.deadline ?? Infinity) <= engine.clock.now()) {
      // It is overdue, and waits at the limiter. Were each newer value to join the back of that line, none would run.
      [pending.value, job.value] = [job.value, pending.value];
      engine.drop(job, 'superseded');
      pending.weight = engine.plan.weight?.(pending.value);
      return;
    }
    job.group = work;
    work.pending = job;
    if (this.#debounce > 0) this.#startDebounce(work);
    if (running && (this.#mode === 'cancel' || work.awaitsRetry)) engine.drop(running, 'superseded');
    if (pending) engine.drop(pending, 'superseded');
    this.#release(work);
  }

  advance(hasSourceEnded: boolean): void {
    if (!hasSourceEnded || this.#isFlushed) return;
    this.#isFlushed = true;
    for (const work of this.#byKey.values()) this.#endDebounce(work);
  }

  onAttempt(job: Job<T>): void {
    const work = job.group as KeyWork<T>;
    const { pending, running } = work;
    work.awaitsRetry = false;
    if (pending !== job) return;
    if (running?.state === RUNNING) running.place = (work.overtaken ??= new RankedQueue()).add(running);
    work.pending = work.deadline = undefined;
    work.running = job;
    // As in `switchMap` and `exhaustMap`, the index counts tasks, not values.
    job.index = this.#started++;
  }

  onRetry(job: Job<T>): void {
    const work = job.group as KeyWork<T>;
    work.awaitsRetry = this.#mode === 'trailing';
    if (work.awaitsRetry && work.pending) this.#engine.drop(job, 'superseded');
  }

  holds(job: Job<T>, value: unknown): boolean {
    // A job that the limiter refuses has output without an attempt.
    this.onAttempt(job);
    const { overtaken } = job.group as KeyWork<T>;
    if (!overtaken || value === NO_VALUE) return false;
    for (let older; (older = overtaken.first?.item) && older.index < job.index;) this.#engine.drop(older, 'superseded');
    // Those drops ran callbacks, in which a newer job may have overtaken this one too.
    return job.state === GONE;
  }

  onGone(job: Job<T>): void {
    const work = job.group as KeyWork<T> | undefined;
    if (!work) return;
    if (work.running === job) work.running = undefined;
    if (work.pending === job) {
      work.pending = work.deadline = undefined;
      work.cancelDebounce?.();
    }
    if (work.pending) this.#release(work);
    else if (!work.running && !work.overtaken?.first && this.#byKey.get(job.key) === work) this.#byKey.delete(job.key);
  }

  /** Lets the pending job go ahead, if neither the debounce nor running work holds it. */
  #release({ pending, running, cancelDebounce }: KeyWork<T>): void {
    if (pending?.state !== QUEUED || cancelDebounce) return;
    if (!running || this.#mode !== 'trailing') this.#engine.jobs.makeReady(pending);
  }

  #startDebounce(work: KeyWork<T>): void {
    const { clock } = this.#engine;
    const now = clock.now();
    const wait = Math.min(this.#debounce, (work.deadline ??= now + this.#maxDebounce) - now);
    work.cancelDebounce?.();
    work.cancelDebounce = wait > 0 ? clock.after(wait, () => this.#endDebounce(work)) : undefined;
  }

  #endDebounce(work: KeyWork<T>): void {
    this.#engine.atomically(() => {
      work.cancelDebounce?.();
      work.cancelDebounce = undefined;
      this.#release(work);
    });
  }
}
