import { namesOf, read } from '../headers/header-values.js';
import { canBeOvertaken, type HttpRequest } from '../request.js';

/** Everything by which a server might tell one request's limit from another's. */
export interface Traits {
  /** Any header may carry them, so all count but those known not to. So do query values with a telling name. */
  readonly credentials: string;
  /** The credentials, the method and the path with its ids left out. */
  readonly route: string;
  /** The two above, and the method, the path, its shape, each folder above it and each part of the query. */
  readonly all: ReadonlySet<string>;
  /** A limit that is met at the root is taken to be for all paths. */
  readonly isRoot?: boolean;
  /** The body of a POST, which may name an account, as a login's does. */
  readonly body?: unknown;
}

/** Headers that describe the message, or that differ for each request. */
const IMPERSONAL =
  /^(accept|content-|if-|cache-control|pragma|range|priority|baggage|x-stainless-)|request-?id|trace|span-?id|correlation|idempotency|retry/;

const CREDENTIAL_NAME = /key|token|auth|secret|session|sig|pass|user|client|tenant|account/i;
const CURSOR_NAME = /page|next|cursor|continuation|keyword/i;

/** A number, a UUID or a hash, but not `v2`. */
const ID = /^(?!v\d+$).*\d/;

export function credentialsOf({ url, headers }: HttpRequest): string {
  const names = (namesOf(headers) ?? []).filter(name => !IMPERSONAL.test(name)).sort();
  const inQuery = [...url.searchParams].filter(([name]) => CREDENTIAL_NAME.test(name) && !CURSOR_NAME.test(name));
  return JSON.stringify([url.username, url.password, names.map(name => [name, read(headers, name)]), inQuery]);
}

/** Under a key that `isWhole` all requests are alike. `cookies` stands for those that the client adds, unseen by us. */
export function traitsOf(request: HttpRequest, isWhole: boolean, cookies: number): Traits {
  if (isWhole) return { credentials: '', route: '', all: new Set() };
  const { pathname, searchParams } = request.url;
  const method = request.method.toUpperCase();
  const segments = pathname.split('/').filter(Boolean);
  const credentials = credentialsOf(request);
  const shape = segments.map(segment => (ID.test(segment) ? ':id' : segment));
  const route = `${method} /${shape.join('/')} ${credentials}`;
  const isRoot = segments.length === 0;
  const all = new Set([
    credentials,
    `method ${method}`,
    // A newer save must stay behind an older one that is held.
    `cookies ${canBeOvertaken(request) ? 0 : cookies}`,
    `query ${[...searchParams.keys()].join()}`,
    ...[...searchParams].map(([name, value]) => `?${name}=${value}`),
    ...segments.map((_, index) => `under ${segments.slice(0, index + 1).join('/')}`),
    // What `/ann/export` and `/bob/export` share, and `/ann/members` does not.
    ...shape.map((segment, index) => `part ${index} of ${shape.length} ${segment}`),
    ...(isRoot ? [] : [route, `path ${pathname}`]),
  ]);
  return { credentials, route, all, isRoot, body: method === 'POST' ? (request.body ?? undefined) : undefined };
}

/** The same, but for any path of the route. */
export function ofWholeRoute(traits: Traits): Traits {
  return { ...traits, all: new Set([...traits.all].filter(trait => !/^(path|under) /.test(trait))) };
}

export function inCommon(a: ReadonlySet<string>, b: ReadonlySet<string>): Set<string> {
  return new Set([...a].filter(trait => b.has(trait)));
}

export function hasAll({ all }: Traits, wanted: ReadonlySet<string>): boolean {
  for (const trait of wanted) if (!all.has(trait)) return false;
  return true;
}
