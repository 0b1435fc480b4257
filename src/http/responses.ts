import type { Clock } from '../support/clock.js';
import { ignore } from '../support/ignore.js';
import { keepWith } from './keep-with.js';
import { sharedHeaders, type Reply } from './reply.js';

/** How long the body of an error may take, before the response is judged without it. */
const PEEK_TIME = 1000;

/** Chromium and node-fetch give these an empty body, but a `Response` cannot be made with one. */
export const NO_CONTENT: readonly number[] = [204, 205, 304];

/** The body of a response from node-fetch. */
export interface NodeStream {
  readonly readableFlowing: boolean | null;
  readonly writableFinished: boolean;
  readonly destroyed: boolean;
  readonly errored: unknown;
  read(size: number): Uint8Array | null;
  unshift(chunk: Uint8Array): void;
  on(event: string, listener: () => void): this;
  off(event: string, listener: () => void): this;
}

export function replyOf(response: Response, asked: URL): Reply {
  const { status, statusText, url, headers, redirected } = response;
  const redirectedTo = redirected ? new URL(url || asked, asked) : undefined;
  let bytes: Promise<ArrayBuffer> | undefined;
  return { status, statusText, url, headers, redirectedTo, bytes: () => (bytes ??= bytesOf(response)) };
}

let isFragile: boolean | undefined;

/** In WebKit, reading `body` or cloning a response turns the body into a stream, which then fails in other ways. */
const isBodyFragile = (): boolean => (isFragile ??= allowsKeepalive(ignore) && !allowsKeepalive(({ body }) => body));

/** `keepalive` is refused to a body that is a stream. */
function allowsKeepalive(after: (request: Request) => unknown): boolean {
  try {
    const request = new Request('http://localhost/', { method: 'POST', body: '-', keepalive: true });
    after(request);
    new Request(request);
    return true;
  } catch {
    return false;
  }
}

/** What lives for as long as the response's body can be read. WebKit keeps the response itself that long. */
export function bodyOwner(response: Response): object | null {
  return isBodyFragile() ? response : response.body;
}

/** An unread body holds its connection. It is a Node stream if node-fetch made it. */
export function release({ body }: { body: unknown }): void {
  const stream = body as Partial<ReadableStream & { destroy(): void }> | null | undefined;
  if (stream?.cancel) stream.cancel().catch(ignore);
  else stream?.destroy?.();
}

/** Gives `use` a clone, and releases it afterwards. */
export async function withClone<T>(response: Response, use: (clone: Response) => T | PromiseLike<T>): Promise<T> {
  const clone = response.clone();
  // Some versions of Node cancel the original's body when its clone is collected.
  keepWith(bodyOwner(response), clone);
  if (isBodyFragile()) correctErrors(response, unwrapAbort);
  try {
    return await use(clone);
  } finally {
    release(clone);
  }
}

/** The body as text, if it comes promptly. */
export function peek(reply: Reply, clock: Clock): Promise<string | undefined> {
  return new Promise(resolve => {
    const cancel = clock.after(PEEK_TIME, () => resolve(undefined));
    void reply.bytes?.().then(bytes => {
      cancel();
      resolve(new TextDecoder().decode(bytes));
    });
  });
}

/** A response for a caller whose own request was never sent. */
export function copyOf(reply: Reply): Response {
  const headers = new Headers(sharedHeaders(reply));
  const body = new ReadableStream<Uint8Array>({
    async pull(controller) {
      const bytes = await reply.bytes?.();
      if (bytes?.byteLength) controller.enqueue(new Uint8Array(bytes.slice(0)));
      controller.close();
    },
  });
  const { status, statusText, url } = reply;
  return responseLike({ status, statusText, url, headers, ok: false, redirected: false, type: 'default' }, body);
}

type Head = Pick<Response, (typeof HEAD)[number]>;

const HEAD = ['status', 'statusText', 'ok', 'url', 'redirected', 'type', 'headers'] as const;

const READERS = ['arrayBuffer', 'blob', 'bytes', 'formData', 'json', 'text'] as const;

/**
 * A response with another body. The constructor takes no URL, and not every status that a server can send. Chromium
 * reports any failure of a script's stream as a TypeError, so `trueError` can put that right.
 */
export function responseLike(head: Head, body: ReadableStream | null, trueError = (error: unknown) => error): Response {
  const { headers, status } = head;
  const disguise = (response: Response): Response => {
    for (const name of HEAD) define(response, name, head[name]);
    correctErrors(response, trueError);
    return define(response, 'clone', () => disguise(Response.prototype.clone.call(response)));
  };
  return disguise(new Response(body, { headers, status: Math.min(status, 599) }));
}

function define(response: Response, name: string, value: unknown): Response {
  return Object.defineProperty(response, name, { value, configurable: true, writable: true });
}

function correctErrors(response: Response, trueError: (error: unknown) => unknown): void {
  for (const name of READERS.filter(reader => reader in response)) {
    const read: () => Promise<unknown> = response[name].bind(response);
    define(response, name, () => read().catch((error: unknown) => Promise.reject(trueError(error))));
  }
}

/** WebKit reports the abort of a stream that it is reading as a TypeError, with the true error as its text. */
function unwrapAbort(error: unknown): unknown {
  const message = error instanceof TypeError && /^AbortError: (.*)/.exec(error.message)?.[1];
  return message ? new DOMException(message, 'AbortError') : error;
}

/** A body that fails, as when its own caller aborts, is empty to everyone else. */
function bytesOf(response: Response): Promise<ArrayBuffer> {
  return withClone(response, clone => clone.arrayBuffer()).catch(() => new ArrayBuffer(0));
}
