import { hasEnded, wasPassedOver, type TaskState } from '../operators/engine/task-state.js';
import { Chain } from '../support/chain.js';
import type { TaskRun } from './task-run.js';
import { Tally } from './tally.js';
import type { TaskCounts } from './types.js';

/** The runs of one id. */
class Item<T, R> {
  /** The very state of one of its runs. */
  state: TaskState<T, R>;
  /** The run that came last, until it ends. */
  newest: TaskRun<T, R> | undefined;
  /** What it shows once all its runs have ended. */
  #ended: TaskState<T, R> | undefined;
  readonly #waiting = new Chain<TaskRun<T, R>>();
  readonly #started = new Chain<TaskRun<T, R>>();

  constructor(first: TaskState<T, R>) {
    this.state = first;
  }

  get unfinished(): TaskRun<T, R>[] {
    return [...this.#waiting, ...this.#started];
  }

  note(run: TaskRun<T, R>, state: TaskState<T, R>, before: TaskState | undefined): void {
    const [from, to] = [this.#chainOf(before), this.#chainOf(state)];
    if (from !== to) {
      from?.remove(run);
      to?.push(run);
    }
    if (!before) this.newest = run;
    if (!to && this.newest === run) this.newest = undefined;
    if (!to && outranks(state, this.#ended)) this.#ended = state;
    // A save that is under way says more than the edit that waits behind it.
    this.state = (this.#started.last ?? this.#waiting.last)?.state ?? this.#ended ?? state;
  }

  #chainOf(state: TaskState | undefined): Chain<TaskRun<T, R>> | undefined {
    if (!state || hasEnded(state)) return undefined;
    return state.status === 'waiting' ? this.#waiting : this.#started;
  }
}

/** Of two ended runs the newer counts, but one that was passed over counts only where all were. */
function outranks(state: TaskState, other: TaskState | undefined): boolean {
  if (!other) return true;
  return wasPassedOver(state) === wasPassedOver(other) ? state.index > other.index : wasPassedOver(other);
}

/** Sorts the states of runs by item. A change costs the same however many items there are. */
export class ItemList<T, R> {
  readonly #byId = new Map<unknown, Item<T, R>>();
  /** Runs that were forgotten with their item, and have yet to end. */
  readonly #disowned = new WeakSet<TaskRun<T, R>>();
  readonly #tally = new Tally();
  /** Built when it is read. */
  #states: readonly TaskState<T, R>[] | undefined;
  readonly #onChange: (id: unknown, isNew: boolean) => void;

  constructor(onChange: (id: unknown, isNew: boolean) => void) {
    this.#onChange = onChange;
  }

  get states(): readonly TaskState<T, R>[] {
    return (this.#states ??= Object.freeze(Array.from(this.#byId.values(), item => item.state)));
  }

  get counts(): TaskCounts {
    return this.#tally.counts;
  }

  stateOf(id: unknown): TaskState<T, R> | undefined {
    return this.#byId.get(id)?.state;
  }

  idsWhere(test: (state: TaskState) => boolean): unknown[] {
    return [...this.#byId].flatMap(([id, { state }]) => (test(state) ? [id] : []));
  }

  /** The item's newest run, if that has not ended. */
  newestOf(id: unknown): TaskRun<T, R> | undefined {
    return this.#byId.get(id)?.newest;
  }

  unfinishedOf(id: unknown): TaskRun<T, R>[] {
    return this.#byId.get(id)?.unfinished ?? [];
  }

  note(run: TaskRun<T, R>, state: TaskState<T, R>, before: TaskState | undefined): void {
    if (!run.item || this.#disowned.has(run)) return;
    const { id } = run.item;
    let item = this.#byId.get(id);
    const shown = item?.state;
    if (!item) this.#byId.set(id, (item = new Item(state)));
    item.note(run, state, before);
    if (item.state !== shown) this.#change(id, shown, item.state);
  }

  /** Says whether there was such an item. */
  forget(id: unknown): boolean {
    const item = this.#byId.get(id);
    if (!item) return false;
    for (const run of item.unfinished) this.#disowned.add(run);
    this.#byId.delete(id);
    this.#change(id, item.state, undefined);
    return true;
  }

  #change(id: unknown, from: TaskState | undefined, to: TaskState | undefined): void {
    this.#states = undefined;
    this.#tally.replace(from, to);
    this.#onChange(id, !from);
  }
}
