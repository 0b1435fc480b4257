import { copyBody, isStream, kindOf } from './copy-body.js';
import { release } from './responses.js';
import { baseUrl, isRelative, NO_ORIGIN } from './urls.js';

type Input = Parameters<typeof fetch>[0];

/** `fetch` reads these by name, so they count when inherited too, as they are from a `Request`. */
const INIT_MEMBERS = `body cache credentials dispatcher duplex headers integrity keepalive method mode priority redirect
  referrer referrerPolicy signal window`.split(/\s+/);

/** The arguments of one call to `fetch` as they were at the call, in the same form, ready to be sent many times. */
export class FetchArguments {
  readonly method: string;
  readonly body: BodyInit | null | undefined;
  readonly signal: AbortSignal | undefined;
  readonly isRepeatable: boolean;
  /** The caller's own. In Node its signal follows another only while it lives. */
  readonly request: Request | undefined;
  readonly #href: string;
  readonly #headers: HeadersInit | undefined;
  readonly #fetch: typeof fetch;
  readonly #input: Input;
  readonly #init: RequestInit;
  readonly #base = baseUrl();
  /** Even when it is patched, the global `fetch` takes a relative URL to be relative to the page. */
  readonly #isGlobal: boolean;
  /** Any other `fetch`, a patched global too, may give its arguments a meaning of its own. */
  readonly #isPlatform: boolean;
  readonly #hasBody: boolean;
  /** Holds a `Request`'s body for later attempts. */
  readonly #spare: Request | undefined;
  #spareBody: Promise<Blob> | undefined;

  /** Throws what the platform's `fetch` would reject with before it sent anything. */
  constructor(send: typeof fetch, isGlobal: boolean, input: Input, init: RequestInit | undefined) {
    const isPlatform = isGlobal && send.name === 'fetch';
    const copy = (this.#init = copyInit(init, isPlatform));
    const request = isRequest(input) ? input : undefined;
    const ownBody = request ? bodyKindOf(request) : 'none';
    const sendsOwnBody = ownBody !== 'none' && (copy.body ?? null) === null;
    this.request = request;
    this.#fetch = send;
    this.#isGlobal = isGlobal;
    this.#isPlatform = isPlatform;
    this.method = copy.method ?? request?.method ?? 'GET';
    this.body = copy.body;
    this.#hasBody = sendsOwnBody || (copy.body ?? null) !== null;
    // A call that fails must leave the request's body unread.
    if (isPlatform) this.#validate(request?.url ?? input);
    this.#input = request ? copyRequest(request, ownBody !== 'none' && !sendsOwnBody) : copyUrl(input);
    this.#href = new URL(request?.url ?? (this.#input as string | URL), this.#base).href;
    const headers = new Headers(copy.headers ?? request?.headers);
    this.#headers = copy.headers ?? (request && [...headers]);
    this.signal = (copy.signal === undefined ? request?.signal : copy.signal) ?? undefined;
    this.isRepeatable = sendsOwnBody ? ownBody !== 'stream' : !isStream(copy.body);
    if (sendsOwnBody && this.isRepeatable) this.#spare = (this.#input as Request).clone();
    // Any init makes `fetch` forget a `Request`'s referrer, and ours always has a signal.
    if (request && !INIT_MEMBERS.some(name => copy[name as keyof RequestInit] !== undefined)) {
      Object.assign(copy, referrerOf(request));
    }
  }

  get url(): URL {
    return new URL(this.#href);
  }

  get headers(): Headers {
    return new Headers(this.#headers);
  }

  /** Whether another attempt could end otherwise. */
  isTransient(error: unknown): boolean {
    if (!this.#href.startsWith('http')) return false;
    if ((error as Error | undefined)?.name !== 'TypeError' || this.#isPlatform) return true;
    // A `fetch` of the user's may well know what a relative URL means.
    if (this.url.origin === NO_ORIGIN && /\burl/i.test((error as Error).message)) return false;
    try {
      this.#validate(this.#href);
      return true;
    } catch {
      return false;
    }
  }

  async send(attempt: number, signal: AbortSignal | undefined): Promise<Response> {
    const send = this.#fetch;
    let input = this.#input;
    if (this.#spare && attempt > 1) {
      input = await this.#requestAgain(this.#spare);
    } else if (this.#isGlobal && typeof input === 'string' && isRelative(input) && baseUrl() !== this.#base) {
      input = this.#href;
    }
    // Each attempt has headers of its own, since a wrapper around `fetch` may add to them.
    const { headers } = this.#init;
    return send(input, { ...this.#init, ...(headers && { headers: copyHeaders(headers) }), signal });
  }

  /** A browser need not read a clone's files, and WebKit cannot. In Node a clone would lose the request's dispatcher. */
  async #requestAgain(spare: Request): Promise<Request> {
    if (!isNode()) return spare.clone();
    const body = await (this.#spareBody ??= spare.blob());
    return new (classOf(spare))(this.#input, { body, ...referrerOf(spare) });
  }

  /** An empty body stands in for the real one, which must stay unread. */
  #validate(url: Input): void {
    const empty = this.#isPlatform && kindOf(this.body) === 'ReadableStream' ? new ReadableStream() : '';
    new Request(url, { ...this.#init, method: this.method, body: this.#hasBody ? empty : null, signal: null });
  }
}

const isNode = (): boolean => !!(globalThis as { process?: { versions?: { node?: string } } }).process?.versions?.node;

function isRequest(input: unknown): input is Request {
  return typeof input === 'object' && input !== null && 'method' in input && 'url' in input;
}

/** Another library's `fetch` knows only its own `Request`. */
function classOf(request: Request): typeof Request {
  return request instanceof Request ? Request : ((request as object).constructor as typeof Request);
}

function referrerOf({ referrer, referrerPolicy }: Request): RequestInit {
  return { referrer, referrerPolicy };
}

function copyUrl(url: unknown): string | URL {
  return url instanceof URL ? new URL(url) : String(url);
}

/** Like `fetch`, it takes the request's body, unless the init brings another. */
function copyRequest(request: Request, leavesBody: boolean): Request {
  if (request.constructor === Object) return { ...(request as object) } as Request;
  return new (classOf(request))(request, leavesBody ? { body: new Uint8Array() } : undefined);
}

function copyInit(init: RequestInit | null | undefined, isPlatform: boolean): RequestInit {
  const given = (init ?? {}) as Record<string, unknown>;
  const copy = { ...given };
  for (const name of INIT_MEMBERS) if (given[name] !== undefined) copy[name] = given[name];
  const { headers, body } = copy;
  if (headers) copy.headers = copyHeaders(headers as HeadersInit);
  if (body) copy.body = copyBody(body);
  // The platform sends what it does not know as text.
  const isUnknown = !!body && copy.body === body && !isStream(body) && !/^(Blob|File)$/.test(kindOf(body));
  if (isPlatform && isUnknown) copy.body = String(copy.body);
  return copy;
}

function copyHeaders(headers: HeadersInit): HeadersInit {
  if (typeof headers !== 'object') return headers;
  if (kindOf(headers) === 'Headers') return new (headers.constructor as typeof Headers)(headers);
  const copyList = (value: unknown): unknown => (Array.isArray(value) ? [...(value as unknown[])] : value);
  if (Symbol.iterator in headers) return Array.from(headers as Iterable<unknown>, copyList) as HeadersInit;
  return Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, copyList(value)])) as HeadersInit;
}

/**
 * Asks a clone, never the request's own `body`: Firefox has none, and in WebKit reading it turns the body into a stream,
 * which cannot be sent.
 */
function bodyKindOf(request: Request): 'none' | 'bytes' | 'stream' {
  if (request.method === 'GET' || request.method === 'HEAD') return 'none';
  // node-fetch shows a Node stream, and nothing of where it came from.
  if ('buffer' in request || request.constructor === Object) return request.body ? 'stream' : 'none';
  let probe: Request | undefined;
  try {
    const clone = (probe = request.clone());
    // Only a body that was made from a stream is refused `no-cors`. Any other is taken over, and so used.
    probe = new (classOf(request))(clone, { method: 'POST', mode: 'no-cors' });
    return clone.bodyUsed || probe.body ? 'bytes' : 'none';
  } catch {
    return 'stream';
  } finally {
    if (probe) release(probe);
  }
}
