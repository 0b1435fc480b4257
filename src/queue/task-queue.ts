import { Observable, type ObservableInput, type ObservedValueOf } from 'rxjs';
import type { Limiter } from '../limiter/limiter.js';
import { optionsOf, type InputOrNothing } from '../operators/engine/options.js';
import { anObject, check, warnOfSurplus } from '../support/checks.js';
import { reportUnhandled } from '../support/isolate.js';
import type { ProgressTask } from '../task/task.js';
import { QueueCore } from './queue-core.js';
import type { TaskQueue, TaskQueueOptions, TaskQueueReaders, ValueOf } from './types.js';

const NAME = 'taskQueue';

/**
 * Work that a screen can show and steer: a state for each item, a progress bar, pause, cancel and retry. `mode` says what
 * a run does while another is under way. A failure does not end the queue.
 *
 * @example
 * const archive = taskQueue((id: number, { signal }) => archiveRow(id, signal), {
 *   mode: 'concurrent', concurrency: 5, retry: 2, id: id => id,
 * });
 * archive.changes$.subscribe(({ counts }) => (bar.value = counts().progress));
 * ids.forEach(archive.run);
 */
export function taskQueue<
  T = void,
  Result extends ObservableInput<unknown> = ObservableInput<unknown>,
  Recovery extends InputOrNothing = never,
>(
  work: (value: T, task: ProgressTask) => Result,
  options: TaskQueueOptions<T, Recovery, ObservedValueOf<Result>> | Limiter = {},
): TaskQueue<T, ValueOf<Result, Recovery>> {
  type R = ValueOf<Result, Recovery>;
  warnOfSurplus(NAME, arguments, 2);
  const given = optionsOf(check(NAME, 'options', options, anObject));
  const {
    readers,
    commands,
    run,
    close,
    changes$: changes,
  } = new QueueCore<T, R>(work, given, { name: NAME, report: reportUnhandled });
  const changes$ = new Observable<TaskQueueReaders<T, R>>(subscriber => {
    // A new object each time, for those who compare: `toSignal`, React's `setState`, an `OnPush` input.
    const show = (): void => subscriber.next({ ...readers });
    // It listens first, so as not to miss a change that is made on the first value.
    subscriber.add(changes.subscribe(show));
    show();
    return changes.subscribe({ complete: () => subscriber.complete() });
  });
  return { ...readers, ...commands, run, changes$, close };
}
