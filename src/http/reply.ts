import { namesOf, read, type HeaderSource } from './headers/header-values.js';

/** A response, whichever client received it. */
export interface Reply {
  readonly status: number;
  readonly statusText: string;
  readonly url: string;
  readonly headers: HeaderSource;
  /** Set if it answers a second request, made after a redirect. */
  readonly redirectedTo?: URL;
  /** The parsed body, if it is at hand. */
  readonly body?: unknown;
  /** The body, for copies of the response. The first call must come before anyone reads it. */
  readonly bytes?: () => Promise<ArrayBuffer>;
}

/** The headers for a copy of the reply. Cookies stay with the caller that they were set for. */
export function sharedHeaders({ headers }: Reply): [name: string, value: string][] {
  const names = namesOf(headers) ?? [];
  return names.filter(name => name !== 'set-cookie').map(name => [name, read(headers, name)]);
}

/** A refusal that says how long to wait, and nothing of the reply that it goes back to. */
export function bareRefusal({ status }: Reply, wait: number, url: string): Reply {
  return { status, statusText: '', url, headers: new Headers({ 'retry-after': `${Math.ceil(wait / 1000)}` }) };
}
