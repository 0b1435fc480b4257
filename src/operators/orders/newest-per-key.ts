import { warn } from '../../support/warn.js';
import { NO_VALUE } from '../../task/call.js';
import { isWaiting, isWorking, type Job } from '../engine/job.js';
import type { Order, OrderHost } from '../engine/order.js';
import { Debounce, type DebounceTimes } from './debounce.js';
import type { ModePolicy } from './latest-modes.js';
import { RecentKeys } from './recent-keys.js';
import { Rotation } from './rotation.js';

interface Timing extends DebounceTimes {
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
  /** Its turn among the keys that wait. It passes from one pending job to the next. */
  turn?: number;
  /** The index of the value that came last. */
  newest?: number;
  /** Unset without the `debounce` option. */
  debounce?: Debounce;
}

/** Keeps at most one job of each key waiting: a newer value takes its place. */
export class NewestPerKey<T> implements Order<T> {
  #started = 0;
  #turns = 0;
  #hasSourceEnded = false;
  readonly #byKey = new Map<unknown, KeyWork<T>>();
  readonly #host: OrderHost<T>;
  readonly #mode: ModePolicy;
  /** Whether keys may have to wait for a slot. */
  readonly #isLimited: boolean;
  readonly #rotation: Rotation<T> | undefined;
  readonly #recent: RecentKeys | undefined;
  readonly #times: DebounceTimes;

  constructor(host: OrderHost<T>, mode: ModePolicy, { debounce, maxDebounce, immediate }: Timing) {
    this.#host = host;
    this.#mode = mode;
    this.#isLimited = host.plan.concurrency < Infinity;
    if (mode.isFeed) this.#rotation = new Rotation(host);
    if (immediate && debounce > 0) this.#recent = new RecentKeys(debounce);
    this.#times = { debounce, maxDebounce };
  }

  accept(job: Job<T>): void {
    const host = this.#host;
    if (job.state === 'gone') return;
    this.#rotation?.noteValue();
    const isImmediate = this.#recent?.note(job.key, host.clock.now()) ?? false;
    const known = this.#byKey.get(job.key);
    if (known && this.#mode.refusesNewer && this.#isBusy(known)) return host.drop(job, 'busy');
    if (known && this.#takeOverPlace(known, job)) return;

    // Not `known`, since a `weight` callback may have ended that work meanwhile.
    const work = this.#workOf(job.key);
    const { pending, running, debounce } = work;
    host.jobs.setNote(job, work);
    work.pending = job;
    if (isImmediate || host.plan.isUrgent?.(job.value)) debounce?.stop();
    else debounce?.restart();
    // With `immediate`, a flurry must not undo the start that it began with. That work is cancelled only for the next start.
    const stopsNow = this.#mode.stopsRunning && !(this.#recent && debounce?.isPending);
    if (running && (stopsNow || this.#replacesRetryOf(running))) this.#supersede(running);
    if (pending) host.drop(pending, 'superseded');
    this.#release(work);
  }

  advance(hasSourceEnded: boolean): void {
    if (hasSourceEnded && !this.#hasSourceEnded) {
      this.#hasSourceEnded = true;
      this.flush();
    }
    this.#rotation?.update();
  }

  flush(): void {
    // A copy, since callbacks may bring more keys.
    for (const work of [...this.#byKey.values()]) {
      if (work.pending) work.debounce?.expire();
      if (work.debounce?.isPending) this.#endDebounce(work);
    }
  }

  clear(): void {
    this.#rotation?.update();
  }

  onAttempt(job: Job<T>): void {
    const work = job.note as KeyWork<T>;
    const { pending, running } = work;
    if (pending !== job) return;
    if (running && isWorking(running)) work.overtaken = (work.overtaken ?? new Set()).add(running);
    clearPending(work);
    work.running = job;
    // As in `switchMap` and `exhaustMap`, the index counts tasks, not values.
    this.#host.jobs.setIndex(job, this.#started++);
  }

  onRetry(job: Job<T>): void {
    if ((job.note as KeyWork<T>).pending && this.#replacesRetryOf(job)) this.#host.drop(job, 'superseded');
  }

  intercept(job: Job<T>, value: unknown): boolean {
    // A job that the limiter refuses has output without an attempt.
    this.onAttempt(job);
    const { overtaken } = job.note as KeyWork<T>;
    if (!overtaken || value === NO_VALUE) return false;
    for (const older of overtaken) {
      if (older.index >= job.index) break;
      this.#supersede(older);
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

  /** A key that waits for its debounce or for a slot has not begun, and so takes a newer value. */
  #isBusy({ pending, debounce }: KeyWork<T>): boolean {
    return !debounce?.isPending && !(this.#isLimited && pending?.state === 'queued');
  }

  #replacesRetryOf(running: Job<T>): boolean {
    return !!this.#mode.waitsForRunning && running.state === 'retrying';
  }

  /** Its slot is free at once. To keep it for a promise that may never settle could stop every key. */
  #supersede(running: Job<T>): void {
    this.#host.drop(running, 'superseded');
    if (!this.#isLimited || running.call?.attempt?.isListening !== false) return;
    const remedy = "Pass task.signal on, or let the work finish with mode: 'trailing' or 'live'";
    warn(
      `${this.#host.plan.name}: a superseded promise ignores its signal, and goes on outside the concurrency. ${remedy}.`,
    );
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
    const keepsPlace = this.#mode.isFeed ?? work.debounce?.isOverdue;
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

  /** Lets the pending job go ahead, if neither the debounce nor running work keeps it waiting. */
  #release(work: KeyWork<T>): void {
    const { pending, running, debounce } = work;
    if (pending?.state !== 'queued' || debounce?.isPending || (running && this.#mode.waitsForRunning)) return;
    work.turn ??= this.#turns++;
    if (this.#rotation) this.#rotation.add(pending, work.turn);
    else this.#host.jobs.makeReady(pending, this.#isLimited ? work.turn : undefined);
  }

  #endDebounce(work: KeyWork<T>): void {
    this.#host.atomically(() => {
      work.debounce?.stop();
      if (this.#mode.stopsRunning && work.pending && work.running) this.#supersede(work.running);
      this.#release(work);
    });
  }
}

function clearPending<T>(work: KeyWork<T>): void {
  work.pending = work.turn = undefined;
  work.debounce?.reset();
}
