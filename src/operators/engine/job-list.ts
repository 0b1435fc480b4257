import { Chain } from '../../support/chain.js';
import { Deque } from '../../support/deque.js';
import { leave, RankedQueue } from '../../support/ranked-queue.js';
import type { WaitList } from '../../support/wait-list.js';
import { NO_VALUE } from '../../task/call.js';
import { ENDED, GONE, LAUNCHED, QUEUED, RUNNING, type Job, type JobWaiter } from './job.js';

/** Moves a job to a queue, which is by priority and then by `turn`. */
export function putIn<T>(queue: RankedQueue<Job<T>>, job: Job<T>, turn?: number): void {
  leave(job.place);
  // Not a negation, since -0 is a float and costs an allocation.
  job.place = queue.add(job, 0 - job.priority, turn);
}

/** The books of a mapping operator: its jobs, oldest first, and how many values wait, hold a slot, or are ahead. */
export class JobList<T> extends Chain<Job<T>> {
  inside = 0;
  /** Values that have not started, whether they wait here or at the limiter. */
  waiting = 0;
  slotsTaken = 0;
  /** The newest values, which wait with no job of their own, and their keys and deadlines if they have any. */
  readonly #bare = new Deque<T>();
  #keys: Deque<unknown> | undefined;
  #deadlines: Deque<number> | undefined;
  /** The jobs that only wait for a slot, by priority and then in turn. */
  readonly #ready = new RankedQueue<Job<T>>();
  /** Jobs that were launched and are not gone, and those of them that jumped the queue. */
  #ahead = 0;
  #jumped = 0;
  /** No job up to this one is queued. */
  #lastPassed: Job<T> | undefined;

  constructor(readonly waitList: WaitList<JobWaiter<T>>) {
    super();
  }

  /** Returns the index of the value. */
  countIn(): number {
    this.inside++;
    this.waiting++;
    return this.waitList.arrivals++;
  }

  /** With a deadline, an older value must be on the wait list, to have its alarm set. */
  keepBare(value: T, deadline?: number): void {
    this.countIn();
    this.#bare.push(value);
    if (deadline !== undefined) (this.#deadlines ??= new Deque()).push(deadline);
  }

  keepBareWithKey(value: T, key: unknown, deadline?: number): void {
    this.keepBare(value, deadline);
    (this.#keys ??= new Deque()).push(key);
  }

  /** Makes the job of a value that was counted in. With a deadline, even `Infinity`, it goes on the wait list. */
  jobFor(value: T, index: number, key?: unknown, priority = 0, deadline?: number): Job<T> {
    const job: Job<T> = {
      value,
      index,
      key,
      priority,
      state: QUEUED,
      hasSlot: false,
      call: undefined,
      prev: undefined,
      next: undefined,
      place: undefined,
      group: undefined,
      waiter: undefined,
      isHeld: false,
      lastHeld: NO_VALUE,
    };
    this.push(job);
    if (deadline !== undefined) {
      job.waiter = { job, arrival: index, deadline: undefined, prev: undefined, next: undefined };
      this.waitList.add(job.waiter, deadline);
    }
    return job;
  }

  /** Makes the job of the first bare value. */
  takeBare(): Job<T> | undefined {
    const { size } = this.#bare;
    if (size === 0) return undefined;
    return this.jobFor(
      this.#bare.shift(),
      this.waitList.arrivals - size,
      this.#keys?.shift(),
      0,
      this.#deadlines?.shift(),
    );
  }

  /**
   * The job for a free slot. Urgent jobs that jump the queue cannot be emitted until it catches up, so `reserve` of
   * the room under `maxAhead` is kept for jobs in input order. Else the slots would idle while those ran one by one.
   */
  pick(maxAhead: number, slots: number): Job<T> | undefined {
    if (this.#ahead >= maxAhead) return undefined;
    const urgent = this.#ready.first?.item;
    if (!urgent || maxAhead === Infinity) return urgent ?? this.takeBare();
    const reserve = Math.max(slots < Infinity ? slots : 1, Math.floor(maxAhead / 2));
    let oldest = this.#lastPassed?.next ?? this.first;
    while (oldest && oldest.state !== QUEUED) oldest = (this.#lastPassed = oldest).next;
    if (oldest && (urgent === oldest || this.#jumped + reserve >= maxAhead)) {
      // The urgent job waits for this one, which must not then be passed over at the limiter.
      oldest.priority = urgent.priority;
      return oldest;
    }
    urgent.hasJumped = true;
    this.#jumped++;
    return urgent;
  }

  /** A job that is ready already keeps its turn. */
  makeReady(job: Job<T>): void {
    if (job.place?.queue !== this.#ready) putIn(this.#ready, job);
  }

  takeSlot(job: Job<T>): void {
    job.hasSlot = true;
    this.slotsTaken++;
  }

  // A job's steps. Each first takes those before it that the job has yet to take.

  launch(job: Job<T>): void {
    leave(job.place);
    if (job.state === QUEUED) this.#ahead++;
    job.state = LAUNCHED;
  }

  start(job: Job<T>): void {
    if (job.state >= RUNNING) return;
    this.launch(job);
    job.state = RUNNING;
    this.waiting--;
    if (!job.waiter) return;
    // The wait list is never empty while bare values wait, so the next of them takes the last waiter's place.
    const next = this.waitList.size === 1 && this.takeBare();
    if (next) this.makeReady(next);
    this.waitList.remove(job.waiter);
  }

  end(job: Job<T>): void {
    if (job.state >= ENDED) return;
    this.start(job);
    leave(job.place);
    job.state = ENDED;
    if (job.hasSlot) this.slotsTaken--;
  }

  /** Says whether the job was still on the books. */
  strike(job: Job<T>): boolean {
    if (job.state === GONE) return false;
    this.end(job);
    job.state = GONE;
    this.#ahead--;
    this.inside--;
    if (job.hasJumped) this.#jumped--;
    if (job === this.#lastPassed) this.#lastPassed = job.prev;
    this.remove(job);
    return true;
  }
}
