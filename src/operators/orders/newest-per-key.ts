import { NO_VALUE } from '../../task/call.js';
import { isWaiting, type Job } from '../engine/job.js';
import type { Order, OrderHost } from '../engine/order.js';
import { Debounce, type DebounceTimes } from './debounce.js';
import { RecentKeys } from './recent-keys.js';
import { Rotation } from './rotation.js';

/** What `latestOnly` does with a new value while a task runs. See its `mode` option. */
export type LatestMode = 'cancel' | 'trailing' | 'leading' | 'overlap' | 'live';

interface Timing extends DebounceTimes {
  readonly mode: LatestMode;
  readonly immediate: boolean;
}

/** The work of one key, and the note of each of its jobs. */
interface KeyWork<T> {
  /** The newest job, from its arrival until its work begins. */
  pending: Job<T> | undefined;
  /** The newest job whose work has begun. */
  running: Job<T> | undefined;
  /** In `'overlap'` mode, the earlier jobs that still run. */
  overtaken?: Set<Job<T>>;
  /** In `'live'` mode, its turn among the keys. It passes from one pending job to the next. */
  turn?: number;
  /** Where running work finishes first, whether the running job has failed and waits for its next attempt. */
  awaitsRetry?: boolean;
  /** The index of the value that came last. */
  newest?: number;
  /** Unset without the `debounce` option. */
  debounce?: Debounce;
}

/** Keeps at most one job of each key waiting: a newer value takes its place. */
export class NewestPerKey<T> implements Order<T> {
  #started = 0;
  #isFlushed = false;
  readonly #byKey = new Map<unknown, KeyWork<T>>();
  readonly #host: OrderHost<T>;
  readonly #mode: LatestMode;
  /** Whether a newer value waits for the running work. */
  readonly #trails: boolean;
  readonly #rotation: Rotation<T> | undefined;
  readonly #recent: RecentKeys | undefined;
  readonly #times: DebounceTimes;

  constructor(host: OrderHost<T>, { mode, debounce, maxDebounce, immediate }: Timing) {
    this.#host = host;
    this.#mode = mode;
    this.#trails = mode === 'trailing' || mode === 'live';
    if (mode === 'live') this.#rotation = new Rotation(host);
    if (immediate && debounce > 0) this.#recent = new RecentKeys(debounce);
    this.#times = { debounce, maxDebounce };
  }

  accept(job: Job<T>): void {
    const host = this.#host;
    if (job.state === 'gone') return;
    this.#rotation?.noteValue();
    const isImmediate = this.#recent?.note(job.key, host.clock.now()) ?? false;
    const known = this.#byKey.get(job.key);
    if (known && this.#mode === 'leading' && !known.debounce?.isHolding) return host.drop(job, 'busy');
    if (known && this.#takeOverPlace(known, job)) return;

    // Not `known`, since a `weight` callback may have ended that work meanwhile.
    const work = this.#workOf(job.key);
    const { pending, running, debounce } = work;
    host.jobs.setNote(job, work);
    work.pending = job;
    if (isImmediate) debounce?.stop();
    else debounce?.restart();
    // With `immediate`, a flurry must not undo the start that it began with. That work is cancelled only for the next start.
    const cancelsNow = this.#mode === 'cancel' && !(this.#recent && debounce?.isHolding);
    if (running && (cancelsNow || work.awaitsRetry)) host.drop(running, 'superseded');
    if (pending) host.drop(pending, 'superseded');
    this.#release(work);
  }

  advance(hasSourceEnded: boolean): void {
    if (hasSourceEnded && !this.#isFlushed) {
      this.#isFlushed = true;
      for (const work of this.#byKey.values()) this.#endDebounce(work);
    }
    this.#rotation?.update();
  }

  clear(): void {
    this.#rotation?.update();
  }

  onAttempt(job: Job<T>): void {
    const work = job.note as KeyWork<T>;
    const { pending, running } = work;
    work.awaitsRetry = false;
    if (pending !== job) return;
    if (running?.state === 'running') work.overtaken = (work.overtaken ?? new Set()).add(running);
    clearPending(work);
    work.running = job;
    // As in `switchMap` and `exhaustMap`, the index counts tasks, not values.
    this.#host.jobs.setIndex(job, this.#started++);
  }

  onRetry(job: Job<T>): void {
    const work = job.note as KeyWork<T>;
    work.awaitsRetry = this.#trails;
    if (work.awaitsRetry && work.pending) this.#host.drop(job, 'superseded');
  }

  intercept(job: Job<T>, value: unknown): boolean {
    // A job that the limiter refuses has output without an attempt.
    this.onAttempt(job);
    const { overtaken } = job.note as KeyWork<T>;
    if (!overtaken || value === NO_VALUE) return false;
    for (const older of overtaken) {
      if (older.index >= job.index) break;
      this.#host.drop(older, 'superseded');
    }
    // Those drops ran callbacks, in which a newer job may have overtaken this one too.
    return job.state === 'gone';
  }

  onGone(job: Job<T>): void {
    const work = job.note as KeyWork<T> | undefined;
    if (!work) return;
    work.overtaken?.delete(job);
    if (work.running === job) work.running = undefined;
    if (work.pending === job) clearPending(work);
    if (work.pending) this.#release(work);
    else if (!work.running && !work.overtaken?.size && this.#byKey.get(job.key) === work) this.#byKey.delete(job.key);
  }

  #workOf(key: unknown): KeyWork<T> {
    const known = this.#byKey.get(key);
    if (known) return known;
    const work: KeyWork<T> = { pending: undefined, running: undefined };
    if (this.#times.debounce > 0)
      work.debounce = new Debounce(this.#host.clock, this.#times, () => this.#endDebounce(work));
    this.#byKey.set(key, work);
    return work;
  }

  /**
   * Puts the value into the job that waits at the limiter, and says whether that was the end of its own. Were each newer
   * value to join the back of that line, none would run.
   */
  #takeOverPlace(work: KeyWork<T>, job: Job<T>): boolean {
    work.newest = job.index;
    const { pending } = work;
    const keepsPlace = this.#mode === 'live' || work.debounce?.isOverdue;
    if (pending?.state !== 'launched' || !keepsPlace) return false;
    // First, since the limiter may start the pending job from within any callback.
    this.#host.jobs.weigh(job);
    if (work.newest === job.index && job.state !== 'gone') {
      if (!isWaiting(pending)) return false;
      this.#host.swapValues(pending, job);
    }
    this.#host.drop(job, 'superseded');
    return true;
  }

  /** Lets the pending job go ahead, if neither the debounce nor running work holds it. */
  #release(work: KeyWork<T>): void {
    const { pending, running, debounce } = work;
    if (pending?.state !== 'queued' || debounce?.isHolding || (running && this.#trails)) return;
    if (this.#rotation) work.turn = this.#rotation.add(pending, work.turn);
    else this.#host.jobs.makeReady(pending);
  }

  #endDebounce(work: KeyWork<T>): void {
    this.#host.atomically(() => {
      work.debounce?.stop();
      if (this.#mode === 'cancel' && work.pending && work.running) this.#host.drop(work.running, 'superseded');
      this.#release(work);
    });
  }
}

function clearPending<T>(work: KeyWork<T>): void {
  work.pending = work.turn = undefined;
  work.debounce?.reset();
}
