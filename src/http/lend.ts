import { ignore } from '../support/ignore.js';
import { NO_CONTENT, release, responseLike, withClone, type NodeStream } from './responses.js';

/** The most that a Node stream can be asked for at once. */
const EVERYTHING = 2 ** 30;

/** Lets the user's code read all, part or none of the response, and leaves the body whole for the caller. */
export function lend<T>(response: Response, use: (copy: Response) => T | PromiseLike<T>): T | PromiseLike<T> {
  const body = response.body as ReadableStream | NodeStream | null | undefined;
  // A clone of node-fetch's stalls as soon as one of the two bodies is ahead of the other.
  if (body && 'unshift' in body) {
    return use(responseLike(response, NO_CONTENT.includes(response.status) ? null : viewOf(body)));
  }
  return withClone(response, async clone => {
    const takeBack = lendBody(clone);
    try {
      return await use(clone);
    } finally {
      takeBack();
    }
  });
}

/**
 * Cancelling a clone's body, or the original's, waits until the other is cancelled too. So the clone shows a stream of
 * ours, whose cancelling waits for nothing, and whose reader cannot keep the clone's body locked.
 */
function lendBody(clone: Response): () => void {
  const source = clone.body;
  if (!source?.getReader) return ignore;
  let reader: ReadableStreamDefaultReader<Uint8Array> | undefined;
  const stop = (): void => release({ body: reader });
  const pull = async (output: ReadableStreamDefaultController<Uint8Array>): Promise<void> => {
    const chunk = await (reader ??= source.getReader()).read();
    if (chunk.done) output.close();
    else output.enqueue(chunk.value);
  };
  const value = new ReadableStream({ pull, cancel: stop }, { highWaterMark: 0 });
  Object.defineProperty(clone, 'body', { value, configurable: true });
  return () => {
    stop();
    Reflect.deleteProperty(clone, 'body');
  };
}

/** Once it is read, waits for all of the body, and puts it back before the stream can end. */
function viewOf(body: NodeStream): ReadableStream<Uint8Array> {
  let output: ReadableStreamDefaultController<Uint8Array>;
  const stop = (): void => void body.off('readable', look).off('close', finish).off('error', finish);
  const finish = (error?: unknown): void => {
    stop();
    if (error) output.error(error);
    else output.close();
  };
  const look = (): void => {
    const all = body.read(EVERYTHING);
    if (!all) return;
    body.unshift(all);
    output.enqueue(new Uint8Array(all));
    finish();
  };
  const pull = (controller: typeof output): void => {
    output = controller;
    if (body.destroyed) return finish(body.errored);
    body.on('readable', look).on('close', finish).on('error', finish);
    look();
  };
  return new ReadableStream({ pull, cancel: stop }, { highWaterMark: 0 });
}
