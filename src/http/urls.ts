/** Where there is no page, as in server-side rendering, relative URLs share this origin. */
export const NO_ORIGIN = 'http://relative.invalid';

/** What relative URLs are resolved against at this moment. */
export function baseUrl(): string {
  const { document, location } = globalThis as Partial<typeof globalThis>;
  const page = document?.baseURI ?? location?.href;
  return page?.startsWith('http') ? page : NO_ORIGIN;
}

export function isRelative(url: string): boolean {
  return !/^\s*[a-z][a-z\d+.-]*:/i.test(url);
}

/** Either may be relative. Where there is no page, a relative prefix fits any origin, since the server adds its own. */
export function hasPrefix(url: string, prefix: string): boolean {
  const base = baseUrl();
  const { href, origin } = new URL(url, base);
  return href.startsWith(new URL(prefix, base === NO_ORIGIN && href.startsWith('http') ? origin : base).href);
}
