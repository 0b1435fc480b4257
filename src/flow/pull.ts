import { Observable, type Subscriber } from 'rxjs';
import { aValve, check } from '../support/checks.js';
import type { Cancel } from '../support/clock.js';
import { runIn } from '../support/context.js';
import { currentContext } from '../support/current-context.js';
import { ignore } from '../support/ignore.js';
import { isThenable } from '../support/is-thenable.js';
import { readerFactory, type Pullable, type Reader, type Step } from './reader.js';
import { watchForStall } from './stall.js';
import { REENTER, type Valve } from './valve.js';

/**
 * Emits the items of an iterable, async iterable, Node stream or `ReadableStream`, reading only while the valve is
 * open. Unsubscribing closes the source.
 *
 * @example
 * const valve = new Valve({ highWaterMark: 100 });
 * pull(rows, valve).pipe(concurrentMap(save, { concurrency: 4, valve }));
 */
export function pull<T>(source: Pullable<T>, valve: Valve): Observable<T> {
  const open = readerFactory(source);
  check('pull', 'valve', valve, aValve);
  return new Observable(subscriber => pump(open(), valve, subscriber));
}

function pump<T>(reader: Reader<T>, valve: Valve, subscriber: Subscriber<T>): void {
  let isOpen = false;
  let isReading = false;
  let isInsideSource = false;
  let finished = false;
  let stopWatching: Cancel | undefined;
  const mayBeInsideTask = valve.backlog > 0;
  const context = currentContext();
  const reenter = valve[REENTER]();

  const fail = (error: unknown): void => {
    finished = true;
    reenter(() => subscriber.error(error));
  };
  const deliver = (step: Step<T>): void => {
    finished = !!step.done;
    if (finished) subscriber.complete();
    else subscriber.next(step.value as T);
    isReading = false;
  };
  const readWhileOpen = (): void => {
    try {
      while (isOpen && !isReading && !subscriber.closed) {
        isReading = true;
        isInsideSource = true;
        const step = reader.read();
        isInsideSource = false;
        if (isThenable(step)) Promise.resolve(step).then(resume).catch(fail);
        else deliver(step);
      }
    } catch (error) {
      fail(error);
    }
  };
  const resume = (step: Step<T>): void =>
    reenter(() => {
      deliver(step);
      readWhileOpen();
    });

  const close = async (): Promise<void> => {
    // A generator cannot be closed while it runs.
    if (isInsideSource && !finished) await Promise.resolve();
    await reader.close(finished);
  };

  // The subscriber has left, so a failure to close has nobody to go to.
  subscriber.add(() => void close().catch(ignore));
  subscriber.add(() => stopWatching?.());
  subscriber.add(
    valve.open$.subscribe(open => {
      isOpen = open;
      stopWatching?.();
      if (!open && mayBeInsideTask && !subscriber.closed) {
        stopWatching = watchForStall(valve, error => subscriber.error(error));
      }
      // Whoever opens the valve may be another of its users.
      if (open) runIn(context, () => reenter(readWhileOpen));
    }),
  );
}
