import { catchError, EMPTY, merge, Observable, of, type Subscriber } from 'rxjs';
import type { TaskState } from '../operators/engine/task-state.js';
import type { ChainNode } from '../support/chain.js';
import { currentContext } from '../support/current-context.js';
import type { RunResult } from './types.js';

/** One call of `run`. It goes through the operator in place of its value, since two runs may have equal values. */
export class TaskRun<T, R> implements ChainNode<TaskRun<T, R>> {
  // Written by `RunQueue`.
  key: unknown;
  priority = 0;
  weight = 1;
  /** Cancels the run when it emits, with the reason for the task's signal. */
  causes: Observable<unknown> | undefined;
  /** The operator's newest. */
  state: TaskState<T, R> | undefined;
  /** Set if the operator is made to drop a run that has really failed, so that the stream lives on. */
  failure: { readonly reason: unknown } | undefined;
  /** Unset once it has been called. */
  resolve: ((result: RunResult<R>) => void) | undefined;

  // Written by `ItemList`.
  prev: TaskRun<T, R> | undefined;
  next: TaskRun<T, R> | undefined;

  readonly result = new Promise<RunResult<R>>(resolve => (this.resolve = resolve));
  /** The caller's, since a run that waits is started by whichever ended before it. */
  readonly context = currentContext();
  #watcher: Subscriber<unknown> | undefined;

  /** `item` is unset for a run that is not remembered. */
  constructor(
    readonly value: T,
    readonly index: number,
    readonly item: { readonly id: unknown } | undefined,
    readonly isRetry: boolean,
  ) {}

  /** Makes any of these cancel the run, and `cancel` too if it is an item's. If one fails, it fails this run alone. */
  cancelOn(...sources: (Observable<unknown> | undefined)[]): void {
    const own = this.item && new Observable(watcher => void (this.#watcher = watcher));
    const given = sources.filter(source => source !== undefined);
    this.causes =
      given.length === 0
        ? own
        : merge(own ?? EMPTY, ...given).pipe(catchError((reason: unknown) => this.#fail(reason)));
  }

  /** Lets one more caller's signal cancel an item's run. */
  cancelAlsoOn(causes: Observable<unknown> | undefined): void {
    this.#watcher?.add(causes?.subscribe(cause => this.cancel(cause)));
  }

  cancel(cause?: unknown): void {
    this.#watcher?.next(cause);
  }

  /** Has the operator drop it as it comes in: as cancelled, or with a `failure`, as rejected. */
  refuse(failure?: { reason: unknown }): void {
    this.failure = failure;
    this.causes = of(undefined);
  }

  #fail(reason: unknown): Observable<unknown> {
    this.failure = { reason };
    return of(undefined);
  }
}
