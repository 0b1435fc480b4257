// Between Angular's requests and responses and those of the HTTP policy.

import { HttpErrorResponse, HttpHeaders, type HttpRequest, type HttpResponse } from '@angular/common/http';
import { copyBody } from '../http/copy-body.js';
import { sharedHeaders, type Reply } from '../http/reply.js';
import type { HttpRequest as AnyRequest } from '../http/request.js';
import { baseUrl, isRelative, NO_ORIGIN } from '../http/urls.js';

type Answer = HttpResponse<unknown> | HttpErrorResponse;

/** A request as it was at the call. Angular itself reads a body only as it sends it. */
export class CalledRequest implements AnyRequest {
  readonly isRepeatable = true;
  readonly #base = baseUrl();
  readonly #json: string | undefined;
  readonly #copy: unknown;

  constructor(readonly original: HttpRequest<unknown>) {
    const { body } = original;
    this.#json = typeof body === 'object' && body !== null ? jsonOf(original) : undefined;
    this.#copy = this.#json === undefined ? copyBody(body) : body;
  }

  get url(): URL {
    return this.urlOf(this.original);
  }

  get method(): string {
    return this.original.method;
  }

  get headers(): HttpHeaders {
    return this.original.headers;
  }

  get body(): unknown {
    return this.original.body;
  }

  urlOf({ urlWithParams }: HttpRequest<unknown>): URL {
    return new URL(urlWithParams, this.#base);
  }

  /** Later interceptors get the caller's own object for as long as it has not changed. */
  restore(): HttpRequest<unknown> {
    const [request, json] = [this.original, this.#json];
    const body: unknown = json === undefined || jsonOf(request) === json ? this.#copy : JSON.parse(json);
    return body === request.body ? request : request.clone({ body });
  }
}

function jsonOf(request: HttpRequest<unknown>): string | undefined {
  try {
    const isJson = request.detectContentTypeHeader() === 'application/json';
    const text = isJson ? request.serializeBody() : undefined;
    return typeof text === 'string' && /^[[{]/.test(text) ? text : undefined;
  } catch {
    // A later interceptor may know how to send it.
    return undefined;
  }
}

export function replyOf(answer: Answer, request: HttpRequest<unknown>, asked: URL): Reply {
  const { status, statusText, headers } = answer as Pick<Reply, 'status' | 'statusText' | 'headers'>;
  const body: unknown = answer instanceof HttpErrorResponse ? answer.error : answer.body;
  const redirectedTo = redirectOf(answer, asked, isRelative(request.url));
  return { status, statusText, url: answer.url ?? '', headers, body, redirectedTo };
}

/** `XMLHttpRequest` does not say whether it was redirected. Only its final URL can tell. */
function redirectOf(answer: Answer, asked: URL, wasRelative: boolean): URL | undefined {
  const { redirected } = answer as { redirected?: boolean };
  if (redirected === false) return undefined;
  const final = new URL(answer.url ?? asked, asked);
  if (redirected) return final;
  const isSameOrigin = asked.origin === final.origin || asked.origin === NO_ORIGIN;
  if (isSameOrigin && final.pathname + final.search === asked.pathname + asked.search) return undefined;
  // If a later interceptor only put a base URL in front, the quota is still that of the request's own key.
  return wasRelative && (isSameOrigin || final.pathname.endsWith(asked.pathname)) ? asked : final;
}

export function copyOf(reply: Reply): HttpErrorResponse {
  const { status, statusText, url, body: error } = reply;
  const headers = new HttpHeaders(Object.fromEntries(sharedHeaders(reply)));
  return new HttpErrorResponse({ status, statusText, url, headers, error });
}

/** Whether the request's own `timeout` ended it. */
export function isTimeout({ status, error }: HttpErrorResponse): boolean {
  return status === 0 && (error as Error | null)?.name === 'TimeoutError';
}

/** As Angular's own. */
export function timeoutError({ urlWithParams: url }: HttpRequest<unknown>): HttpErrorResponse {
  const error = new DOMException('Request timed out', 'TimeoutError');
  return new HttpErrorResponse({ error, status: 0, statusText: 'Request timeout', url });
}
