import { Chain } from '../../support/chain.js';
import { leave, RankedQueue } from '../../support/ranked-queue.js';
import type { WaitList } from '../../support/wait-list.js';
import type { Call } from '../../task/call.js';
import type { Announcer } from './announcer.js';
import { BareQueue } from './bare-queue.js';
import { Headroom } from './headroom.js';
import { isWaiting, type Job, type JobState, type JobWaiter } from './job.js';
import type { DropReason } from './options.js';
import type { Plan } from './plan.js';
import { Slots } from './slots.js';
import { nextState, type TaskState, type TaskStatus } from './task-state.js';

/** A job as its one writer sees it. */
type OwnJob<T> = { -readonly [Field in keyof Job<T>]: Job<T>[Field] };

/** The books of a mapping operator: its jobs, oldest first, and how many values wait or hold a slot. */
export class JobList<T> {
  #inside = 0;
  #waiting = 0;
  readonly #slots: Slots;
  readonly #byAge = new Chain<OwnJob<T>>();
  readonly #bare: BareQueue<T>;
  /** The jobs that only wait for a slot, by priority and then in turn. */
  readonly #ready = new RankedQueue<Job<T>>();
  readonly #headroom = new Headroom<T>();
  readonly #waitList: WaitList<JobWaiter<T>>;
  readonly #plan: Plan<T>;
  readonly #announcer: Announcer<T> | undefined;

  constructor(plan: Plan<T>, waitList: WaitList<JobWaiter<T>>, announcer: Announcer<T> | undefined) {
    this.#announcer = announcer;
    this.#slots = new Slots(plan);
    this.#plan = plan;
    this.#waitList = waitList;
    this.#bare = new BareQueue(!!plan.key);
  }

  get oldest(): Job<T> | undefined {
    return this.#byAge.first;
  }

  /** Values that have come in and are not gone, with a job or without. */
  get inside(): number {
    return this.#inside;
  }

  /** Values that have not started, whether they wait here or at the limiter. */
  get waiting(): number {
    return this.#waiting;
  }

  get hasFreeSlot(): boolean {
    return this.#slots.isAnyFree;
  }

  hasSlotFor(job: Job<T>): boolean {
    return job.hasSlot || this.#slots.hasRoomFor(job.key);
  }

  /** The first ready job, if it can join the running ones of its key in their slot. */
  get joiner(): Job<T> | undefined {
    const first = this.#plan.keysShareSlots ? this.#ready.first?.item : undefined;
    return first && this.hasSlotFor(first) ? first : undefined;
  }

  // Coming in.

  /** Returns the index of the value. */
  countIn(): number {
    this.#inside++;
    this.#waiting++;
    return this.#waitList.countArrival();
  }

  /** With a deadline, an older value must be on the wait list, to have its alarm set. */
  keepBare(value: T, key: unknown, deadline: number | undefined): void {
    this.countIn();
    this.#bare.push(value, key, deadline);
  }

  /** Makes the job of a value that was counted in. With a deadline, even `Infinity`, it goes on the wait list. */
  add(value: T, index: number, key: unknown, priority = 0, deadline?: number): Job<T> {
    const job: OwnJob<T> = {
      value,
      index,
      key,
      priority,
      weight: undefined,
      label: this.#plan.label,
      state: 'queued',
      hasSlot: false,
      call: undefined,
      failure: undefined,
      note: undefined,
      place: undefined,
      waiter: undefined,
      prev: undefined,
      next: undefined,
    };
    this.#byAge.push(job);
    if (deadline !== undefined) {
      job.waiter = { job, arrival: index, deadline: undefined, prev: undefined, next: undefined };
      this.#waitList.add(job.waiter, index, deadline);
    }
    if (this.#announcer) this.#show(job, this.#plan.firstState(value, index));
    return job;
  }

  /** Makes the job of the first bare value. */
  takeBare(): Job<T> | undefined {
    if (this.#bare.size === 0) return undefined;
    const index = this.#waitList.arrivals - this.#bare.size;
    const { value, key, deadline } = this.#bare.shift();
    return this.add(value, index, key, 0, deadline);
  }

  // Waiting.

  /** Moves a job to a queue, lowest `rank` and then lowest `turn` first. It leaves that queue when it is launched or goes. */
  putIn(queue: RankedQueue<Job<T>>, job: OwnJob<T>, rank = 0, turn?: number): void {
    leave(job.place);
    job.place = queue.add(job, rank, turn);
  }

  /** A job that is ready already keeps its turn. */
  makeReady(job: Job<T>, turn?: number): void {
    if (job.place?.queue !== this.#ready) this.putIn(this.#ready, job, rankOf(job), turn);
  }

  /** The job for a free slot. */
  pick(maxAhead: number, slots: number): Job<T> | undefined {
    if (this.#headroom.isUsedUp(maxAhead)) return undefined;
    const urgent = this.#ready.first?.item;
    if (!urgent || maxAhead === Infinity) return urgent ?? this.takeBare();
    const job: OwnJob<T> = this.#headroom.admit(urgent, this.oldest, maxAhead, slots);
    // The urgent job may be waiting for this one, which must not then be passed over at the limiter.
    job.priority = urgent.priority;
    return job;
  }

  // What others may have written down.

  setNote(job: OwnJob<T>, note: unknown): void {
    job.note = note;
  }

  setCall(job: OwnJob<T>, call: Call<Job<T>>): void {
    job.call = call;
  }

  setIndex(job: OwnJob<T>, index: number): void {
    job.index = index;
  }

  /** Asks the operator's `weight`, which is the user's code. */
  weigh(job: OwnJob<T>): void {
    const { value } = job;
    const weight = this.#plan.weight?.(value);
    // The callback may have brought a newer value, which came with its own weight.
    if (Object.is(job.value, value)) job.weight = weight;
  }

  swapValues(a: OwnJob<T>, b: OwnJob<T>): void {
    [a.value, b.value] = [b.value, a.value];
    [a.weight, b.weight] = [b.weight, a.weight];
    if (a.shown) [a.shown, b.shown] = [b.shown, a.shown];
  }

  setProgress(job: OwnJob<T>, progress: number): void {
    const { shown } = job;
    if (shown?.status === 'running' && shown.progress !== progress) this.#show(job, { ...shown, progress });
  }

  /** A result is no news by itself, since the subscriber hears of it. The next state has it. */
  setResult(job: OwnJob<T>, value: unknown): void {
    if (job.shown) job.shown = { ...job.shown, value };
  }

  // A job's steps. Each first takes those before it that the job has yet to take.

  launch(job: OwnJob<T>): void {
    leave(job.place);
    if (job.state === 'queued') this.#headroom.onLaunch();
    this.#move(job, 'launched');
  }

  takeSlot(job: OwnJob<T>): void {
    if (job.hasSlot) return;
    job.hasSlot = true;
    this.#slots.take(job.key);
  }

  /** Its work starts, or it fails without any. */
  endWait(job: OwnJob<T>): void {
    if (!isWaiting(job)) return;
    this.launch(job);
    this.#move(job, 'running');
    this.#waiting--;
    if (!job.waiter) return;
    // The wait list is never empty while bare values wait, so the next of them takes the last waiter's place.
    const next = this.#waitList.size === 1 ? this.takeBare() : undefined;
    if (next) this.makeReady(next);
    this.#waitList.remove(job.waiter);
  }

  beginAttempt(job: OwnJob<T>): void {
    this.#move(job, 'running', 'running');
  }

  awaitRetry(job: OwnJob<T>, error: unknown): void {
    this.#move(job, 'retrying', 'retrying', error);
  }

  /** No more attempts will be made, and `recover` may stand in. */
  giveUp(job: OwnJob<T>): void {
    this.endWait(job);
    if (job.state === 'retrying') this.#move(job, 'running');
  }

  /** Only the first end counts. `detail` is the last result or the reason. */
  end(job: OwnJob<T>, status: 'fulfilled' | 'rejected' | 'dropped', detail: unknown): void {
    if (job.state === 'ended' || job.state === 'gone') return;
    this.endWait(job);
    if (job.hasSlot) this.#slots.free(job.key);
    this.#move(job, 'ended', status, detail);
  }

  /** Ends a job with an error that will end the stream. */
  fail(job: OwnJob<T>, error: unknown): void {
    if (job.state === 'ended' || job.state === 'gone') return;
    job.failure = { error };
    this.end(job, 'rejected', error);
  }

  /** Says whether the job was still on the books. If its work has not ended, it is dropped for this reason. */
  strike(job: OwnJob<T>, reason?: DropReason): boolean {
    if (job.state === 'gone') return false;
    this.end(job, 'dropped', reason);
    this.#move(job, 'gone');
    this.#inside--;
    this.#headroom.onGone(job);
    this.#byAge.remove(job);
    return true;
  }

  /** The one place where a job's state changes. A step that users can see has a `status`. */
  #move(job: OwnJob<T>, state: JobState, status?: TaskStatus, detail?: unknown): void {
    job.state = state;
    if (status && job.shown) this.#show(job, nextState(job.shown, status, detail));
  }

  #show(job: OwnJob<T>, state: TaskState): void {
    job.shown = state;
    this.#announcer?.note(state, job.value);
  }
}

/** Higher priority first. Not a negation, since -0 is a float and costs an allocation. */
export function rankOf(job: Job<unknown>): number {
  return 0 - job.priority;
}
