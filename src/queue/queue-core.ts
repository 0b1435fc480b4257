import { Subject, type Observable } from 'rxjs';
import { causesOf } from '../operators/engine/cancellations.js';
import { PauseSwitch } from '../operators/engine/pause-switch.js';
import { hasEnded, wasPassedOver, type TaskState } from '../operators/engine/task-state.js';
import { MODES } from '../operators/orders/latest-modes.js';
import { GATE } from '../support/brands.js';
import { aFunction, aSignal, check, checkNoPromise, checkOptions } from '../support/checks.js';
import { warn } from '../support/warn.js';
import { ItemList } from './item-list.js';
import { RunQueue, type ModeOptions, type Work } from './run-queue.js';
import { Tally } from './tally.js';
import { TaskRun } from './task-run.js';
import type { RunOptions, RunResult, TaskQueueCommands, TaskQueueReaders } from './types.js';

/** What shows a queue to users: `taskQueue` or `mutation`. */
export interface Face<R> {
  readonly name: string;
  /** Hears of a fault that has no caller to hear of it. */
  report(fault: unknown): void;
  /** The readers show something new for this item. Like the hooks below, it must call no user. */
  onItem?(id: unknown, isNew: boolean): void;
  /** `isPaused` is about to change. */
  onPause?(): void;
  onRun?(): void;
  onResult?(result: RunResult<R>): void;
}

/** All that `taskQueue` and `mutation` share. The operator behind `RunQueue` schedules, and owns every state. */
export class QueueCore<T, R> {
  readonly #changes = new Subject<void>();
  /** Emits after each change, when it is safe to call back in. */
  readonly changes$: Observable<void> = this.#changes.asObservable();
  #runsMade = 0;
  /** Of the newest run that has ended, and was not passed over. Not its state, which would keep its value alive. */
  #lastEnd = { index: -1, isRejected: false };
  readonly #runTally = new Tally();
  readonly #flushes: ((isSaved: boolean) => void)[] = [];
  readonly #pause = new PauseSwitch();
  readonly #remembered: { idOf: (value: T) => unknown; list: ItemList<T, R> } | undefined;
  readonly #runs: RunQueue<T, R>;
  readonly #options: ModeOptions<T>;
  readonly #face: Face<R>;

  constructor(work: Work<T>, { id, ...options }: ModeOptions<T> & { id?: (value: T) => unknown }, face: Face<R>) {
    const { name } = face;
    check(name, 'work', work, aFunction);
    this.#options = options;
    this.#face = face;
    if (id !== undefined) {
      this.#remembered = {
        idOf: check(name, 'id', id, aFunction),
        list: new ItemList((each, isNew) => face.onItem?.(each, isNew)),
      };
    }
    this.#runs = new RunQueue(work, options, {
      name,
      pause: this.#pause,
      noteState: (run, state, before) => this.#noteState(run, state, before),
      afterState: () => this.#announce(),
      onResult: result => face.onResult?.(result),
      report: fault => face.report(fault),
    });
  }

  /** Whether any run can get on without a `resume`. */
  get isBusy(): boolean {
    const { running, toStart } = this.#runTally;
    return running > 0 || (toStart > 0 && !this.#pause.holdsBack());
  }

  readonly readers: TaskQueueReaders<T, R> = {
    state: id => this.#listFor('state').stateOf(id),
    items: () => this.#listFor('items').states,
    counts: () => this.#listFor('counts').counts,
    isPaused: () => this.#pause.holdsBack(),
  };

  readonly commands: TaskQueueCommands = {
    cancel: id => cancel(this.#listFor('cancel').unfinishedOf(id)),
    cancelAll: () => this.#runs.cancelAll(),
    retry: id => {
      const state = this.#listFor('retry').stateOf(id);
      if (state?.status === 'rejected' || state?.status === 'dropped') void this.#add(state.input, undefined, true);
    },
    retryFailed: () =>
      this.#listFor('retryFailed')
        .idsWhere(({ status }) => status === 'rejected')
        .forEach(this.commands.retry),
    forget: id => {
      const list = this.#listFor('forget');
      const runs = list.unfinishedOf(id);
      if (!list.forget(id)) return;
      cancel(runs);
      this.#announce();
    },
    forgetEnded: () => {
      const list = this.#listFor('forgetEnded');
      const ids = list.idsWhere(hasEnded);
      for (const id of ids) list.forget(id);
      if (ids.length > 0) this.#announce();
    },
    pause: () => {
      if (this.#pause.holdsBack()) return;
      this.#face.onPause?.();
      this.#pause.pause();
      this.#announce();
    },
    resume: () => {
      if (!this.#pause.holdsBack()) return;
      this.#face.onPause?.();
      this.#pause.resume();
      this.#announce();
    },
    flush: () =>
      new Promise(resolve => {
        this.#flushes.push(resolve);
        this.#runs.flush();
        this.#answerFlushes();
      }),
  };

  /** As a callback, it is given other second arguments, such as an index. */
  readonly run = (value: T, options?: unknown): Promise<RunResult<R>> => {
    if (typeof options === 'object' && options) checkOptions(`${this.#face.name}'s run`, options, { signal: aSignal });
    return this.#add(value, (options as RunOptions | null | undefined)?.signal, false);
  };

  readonly close = (): void => {
    this.#runs.close();
    // Closed from inside a callback, the runs have yet to be announced.
    this.#announce();
    this.#changes.complete();
  };

  #add(value: T, signal: AbortSignal | undefined, isRetry: boolean): Promise<RunResult<R>> {
    const { name } = this.#face;
    let item, failure;
    try {
      item = this.#remembered && { id: checkNoPromise(name, 'the result of id', this.#remembered.idOf(value)) };
    } catch (reason) {
      failure = { reason };
    }

    const twin = item && !signal?.aborted ? this.#twinOf(item.id, value) : undefined;
    if (twin) {
      twin.cancelAlsoOn(causesOf(name, signal));
      return twin.result;
    }
    const run = new TaskRun<T, R>(value, this.#runsMade++, item, isRetry);
    if (failure) run.refuse(failure);
    if (item) this.#warnIfItemsCompete(item.id);
    this.#face.onRun?.();
    this.#runs.add(run, signal);
    return run.result;
  }

  #listFor(member: string): ItemList<T, R> {
    if (this.#remembered) return this.#remembered.list;
    throw new TypeError(`${this.#face.name}: ${member} needs the id option, such as { id: row => row.id }`);
  }

  /** Only the newest run is joined, or a value that the user has gone back to could be overwritten by a later one. */
  #twinOf(id: unknown, value: T): TaskRun<T, R> | undefined {
    const newest = this.#options.mode === 'concurrent' ? this.#remembered?.list.newestOf(id) : undefined;
    return newest && Object.is(newest.value, value) ? newest : undefined;
  }

  /** One screen wants only the row that was clicked last, and another wants every document saved. */
  #warnIfItemsCompete(id: unknown): void {
    const { mode = 'serial', key } = this.#options;
    if (key || !(mode in MODES)) return;
    const { running, toStart } = this.#runTally;
    if (running + toStart <= this.#listFor('run').unfinishedOf(id).length) return;
    const remedy = 'To keep items apart, give key the same function as id. If this is meant, give key: () => 0';
    warn(`${this.#face.name}: in '${mode}' mode with no key, the run of one item can drop that of another. ${remedy}.`);
  }

  #noteState(run: TaskRun<T, R>, state: TaskState<T, R>, before: TaskState | undefined): void {
    this.#runTally.replace(before, state);
    this.#remembered?.list.note(run, state, before);
    if (hasEnded(state) && !wasPassedOver(state) && state.index > this.#lastEnd.index) {
      this.#lastEnd = { index: state.index, isRejected: state.status === 'rejected' };
    }
  }

  #announce(): void {
    this.#changes.next();
    this.#answerFlushes();
  }

  #answerFlushes(): void {
    if (this.#flushes.length === 0) return;
    const { running, toStart } = this.#runTally;
    if (toStart > 0) return this.#warnIfPaused();
    if (running > 0) return;
    const hasFailed = this.#remembered ? this.#remembered.list.counts.rejected > 0 : this.#lastEnd.isRejected;
    for (const resolve of this.#flushes.splice(0)) resolve(!hasFailed);
  }

  #warnIfPaused(): void {
    const isOwn = this.#pause.holdsBack();
    if (!isOwn && !this.#options.limiter?.[GATE].isPaused) return;
    warn(`${this.#face.name}: flush() waits until the paused ${isOwn ? 'queue' : 'limiter'} is resumed.`);
  }
}

function cancel<T, R>(runs: TaskRun<T, R>[]): void {
  for (const run of runs) run.cancel();
}
