import { show } from '../support/checks.js';
import { ignore } from '../support/ignore.js';

/** `ReadableStream` is named apart, since not every browser's is async-iterable. */
export type Pullable<T> = Iterable<T> | AsyncIterable<T> | ReadableStream<T>;

export interface Step<T> {
  done?: boolean;
  value?: T;
}

/** One way to read and close every kind of source. */
export interface Reader<T> {
  read(): Step<T> | PromiseLike<Step<T>>;
  /** `finished` says that the source ended or failed by itself. */
  close(finished: boolean): unknown;
}

/** What Node's streams, `readline` and directories have beside their iterators. */
interface NodeSource {
  readonly method?: unknown;
  readonly closed?: boolean;
  readonly readableFlowing?: boolean | null;
  on?(event: string, listener: () => void): unknown;
  listenerCount?(event: string): number;
  pause?(): unknown;
  destroy?(): unknown;
  close?(): unknown;
  prompt?(): unknown;
  readSync?(): unknown;
}

/** Throws at once if `source` cannot be read. */
export function readerFactory<T>(source: Pullable<T>): () => Reader<T> {
  const object = Object(source) as Pullable<T>;
  if ('getReader' in object) return () => streamReader(object);
  if (Symbol.asyncIterator in object) return asyncReaderFactory(object);
  if (Symbol.iterator in object) return () => iteratorReader(object[Symbol.iterator](), {});
  throw new TypeError(`pull: source must be an iterable, an async iterable or a stream, got ${show(source)}`);
}

/** A Node source is already running, so what it does before anyone subscribes has to be kept for them. */
function asyncReaderFactory<T>(source: AsyncIterable<T> & NodeSource): () => Reader<T> {
  if (source.on && source.prompt) return lineReaderFactory(source);
  // A stream's iterator listens only from the first read. That read will see the error.
  if (source.destroy) source.on?.('error', ignore);
  return () => iteratorReader(source[Symbol.asyncIterator](), source);
}

/** `readline` keeps its lines, its error and its end only for an iterator that exists when they come. */
function lineReaderFactory<T>(source: AsyncIterable<T> & NodeSource): () => Reader<T> {
  const hasMissedAll = source.closed && !source.listenerCount?.('line');
  const lines = source[Symbol.asyncIterator]();
  // An iterator that was made in time is handed out again, and does not begin to listen.
  if (hasMissedAll && source.listenerCount?.('line')) {
    throw new TypeError('pull: this readline has closed, and its lines are gone. Call pull as soon as it is made');
  }
  return () => iteratorReader(lines, source);
}

function streamReader<T>(stream: ReadableStream<T>): Reader<T> {
  const reader = stream.getReader();
  return {
    read: () => reader.read(),
    close: finished => {
      const cancelled = finished ? undefined : reader.cancel();
      reader.releaseLock();
      return cancelled;
    },
  };
}

function iteratorReader<T>(iterator: Iterator<T> | AsyncIterator<T>, source: NodeSource): Reader<T> {
  let hasBegun = false;
  if (source.on && source.destroy) {
    // A closed valve delays the first read, and a stream that flows until then loses its data. Node makes a child's
    // output flow when the child exits.
    const hold = (): unknown => !hasBegun && source.readableFlowing && source.pause?.();
    source.on('resume', hold);
    hold();
  }
  return {
    read: () => {
      hasBegun = true;
      return iterator.next();
    },
    close: finished => (finished ? undefined : Promise.all([release(source, hasBegun), iterator.return?.()])),
  };
}

/** Does what `return` would not: it waits behind a pending read, and skips its clean-up before the first. */
function release(source: NodeSource, hasBegun: boolean): unknown {
  if (source.on && source.destroy) {
    // As `for await` does, spare the socket of a server's request, so that the response can still be sent.
    if (typeof source.method === 'string') Reflect.set(source, 'socket', null);
    return source.destroy();
  }
  const [isReadline, isDirectory] = [!!source.prompt, !!source.readSync];
  return isReadline || (isDirectory && !hasBegun) ? source.close?.() : undefined;
}
