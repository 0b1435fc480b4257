import { Observable, type Subscriber } from 'rxjs';
import { aValve, check, show } from '../support/checks.js';
import { isThenable } from '../support/is-thenable.js';
import type { Valve } from './valve.js';

/** `ReadableStream` is named apart, since not every browser's is async-iterable. */
export type Pullable<T> = Iterable<T> | AsyncIterable<T> | ReadableStream<T>;

interface Step<T> {
  done?: boolean;
  value?: T;
}

interface Reader<T> {
  read(): Step<T> | PromiseLike<Step<T>>;
  /** `finished` says that the source ended or failed by itself. */
  close(finished: boolean): unknown;
}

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

function readerFactory<T>(source: Pullable<T>): () => Reader<T> {
  const object = Object(source) as Pullable<T> & { destroy?: () => void; on?: (event: string, to: () => void) => void };
  if ('getReader' in object) {
    return () => {
      const reader = object.getReader();
      return {
        read: () => reader.read(),
        close: finished => (finished ? reader.releaseLock() : reader.cancel().finally(() => reader.releaseLock())),
      };
    };
  }
  if (!(Symbol.asyncIterator in object || Symbol.iterator in object)) {
    throw new TypeError(`pull: source must be an iterable, an async iterable or a stream, got ${show(source)}`);
  }
  return () => {
    const iterator = Symbol.asyncIterator in object ? object[Symbol.asyncIterator]() : object[Symbol.iterator]();
    const isNodeStream = typeof object.destroy === 'function';
    // Its iterator listens only from the first read, which a closed valve delays. That read will see the error.
    if (isNodeStream) object.on?.('error', () => undefined);
    return {
      read: () => iterator.next(),
      close: finished => {
        if (finished) return undefined;
        // `return` waits behind a pending read, which a silent stream never answers.
        if (isNodeStream) object.destroy?.();
        return iterator.return?.();
      },
    };
  };
}

function pump<T>(reader: Reader<T>, valve: Valve, subscriber: Subscriber<T>): void {
  let isOpen = false;
  let isReading = false;
  let finished = false;

  const fail = (error: unknown): void => {
    finished = true;
    subscriber.error(error);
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
        const step = reader.read();
        if (isThenable(step)) Promise.resolve(step).then(resume).catch(fail);
        else deliver(step);
      }
    } catch (error) {
      fail(error);
    }
  };
  const resume = (step: Step<T>): void => {
    deliver(step);
    readWhileOpen();
  };

  // The subscriber has left, so a failure to close has nobody to go to.
  subscriber.add(() => void new Promise(resolve => resolve(reader.close(finished))).catch(() => undefined));
  subscriber.add(
    valve.open$.subscribe(open => {
      isOpen = open;
      readWhileOpen();
    }),
  );
}
