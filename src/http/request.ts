import type { HeaderSource } from './headers/header-values.js';

/** A request, whichever client sends it. Its `url` and `headers` may be built at each reading, so that it waits without them. */
export interface HttpRequest {
  readonly url: URL;
  readonly method: string;
  readonly headers: HeaderSource;
  readonly body: unknown;
  /** False if its body is gone once sent. */
  readonly isRepeatable: boolean;
}

const READS = ['GET', 'HEAD', 'OPTIONS', 'TRACE'];

export function isWrite(method: string): boolean {
  return !READS.includes(method.toUpperCase());
}

export function isIdempotent(method: string): boolean {
  return !isWrite(method) || /^(PUT|DELETE)$/i.test(method);
}

/** Whether sending it late could undo a later write to the same URL. */
export function canBeOvertaken({ method }: HttpRequest): boolean {
  return /^(PUT|PATCH|DELETE)$/i.test(method);
}
