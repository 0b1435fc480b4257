import type { Cancel, Clock } from '../support/clock.js';
import { keepWith } from './keep-with.js';
import { NO_CONTENT, responseLike, type NodeStream } from './responses.js';

/** This many bytes are read ahead, so that a short body ends even if the caller wants only the status. */
const READ_AHEAD = 65_536;

/** A body that nobody has read from for this long counts as abandoned. It can still be read. */
const ABANDONED_AFTER = 10_000;

interface Relay {
  readonly stream: ReadableStream;
  readonly isAbandoned: () => boolean;
  readonly trueError: (error: unknown) => unknown;
}

/** Gives the response for the caller, and calls `onEnd` once its body has ended, failed, been cancelled or abandoned. */
export function watchBody(response: Response, clock: Clock, onEnd: () => void): Response {
  const body = response.body as ReadableStream<Uint8Array> | NodeStream | null | undefined;
  let cancelTimer: Cancel | undefined;
  const end = (): void => {
    cancelTimer?.();
    onEnd();
  };
  const endWhen = (isAbandoned: () => boolean): void => {
    cancelTimer = clock.after(ABANDONED_AFTER, () => (isAbandoned() ? end() : endWhen(isAbandoned)), 'deadline');
  };

  if (body && 'getReader' in body && !body.locked && !NO_CONTENT.includes(response.status)) {
    const { stream, isAbandoned, trueError } = relay(body, end);
    endWhen(isAbandoned);
    keepWith(stream, response);
    return responseLike(response, stream, trueError);
  }
  if (body && 'on' in body && !body.destroyed && !body.writableFinished) {
    for (const event of ['finish', 'close']) body.on(event, end);
    endWhen(() => body.readableFlowing === null);
  } else {
    end();
  }
  return response;
}

/** A stream does not say when its reader is done, so the caller reads through one of ours. */
function relay(source: ReadableStream<Uint8Array>, onEnd: () => void): Relay {
  const reader = source.getReader();
  let output: ReadableByteStreamController;
  let failure: unknown;
  let [received, takenBefore] = [0, 0];
  reader.closed.then(onEnd, (error: unknown) => {
    failure = error;
    output.error(error);
    onEnd();
  });

  // The platform's bodies are byte streams, which a script cannot make everywhere.
  const hasBytes = 'ReadableByteStreamController' in globalThis;
  const stream = new ReadableStream(
    {
      type: (hasBytes ? 'bytes' : undefined) as 'bytes',
      start: controller => void (output = controller),
      cancel: reason => reader.cancel(reason),
      async pull() {
        let chunk = await reader.read();
        while (chunk.value?.byteLength === 0) chunk = await reader.read();
        if (chunk.done) {
          output.close();
          return output.byobRequest?.respond(0);
        }
        received += chunk.value.byteLength;
        // A byte stream takes a chunk's memory away, and the source may share it.
        output.enqueue(new Uint8Array(chunk.value));
      },
    },
    hasBytes ? { highWaterMark: READ_AHEAD } : new ByteLengthQueuingStrategy({ highWaterMark: READ_AHEAD }),
  );

  const isAbandoned = (): boolean => {
    const unread = READ_AHEAD - (output.desiredSize ?? 0);
    const hasTakenNone = received - unread === takenBefore;
    takenBefore = received - unread;
    // A reader with nothing to read is waiting for the server.
    return hasTakenNone && (unread > 0 || !stream.locked);
  };
  return { stream, isAbandoned, trueError: error => failure ?? error };
}
