/** `Headers`, or Angular's `HttpHeaders`. */
export interface HeaderSource {
  /** The header's value, or nothing if it is missing. */
  get(name: string): string | null | undefined;
}

const UNITS: Record<string, number> = { h: 3_600_000, m: 60_000, s: 1000, ms: 1 };

/** A number this large is a point in time, not a span: September 2001, in epoch seconds and in epoch ms. */
const EPOCH_SECONDS = 1e9;
const EPOCH_MS = 1e12;

export function read(headers: HeaderSource, name: string): string {
  return headers.get(name)?.trim() ?? '';
}

/** In lower case, or `undefined` for a source that cannot list them. */
export function namesOf(headers: HeaderSource & { keys?(): Iterable<string> }): string[] | undefined {
  return headers.keys && Array.from(headers.keys(), name => name.toLowerCase());
}

/** The server's clock, or else `now`. */
export function serverTime(headers: HeaderSource, now: number): number {
  return date(read(headers, 'date')) ?? now;
}

/** Rounds up to whole ms, past the noise of decimal fractions. */
export function wholeWait(wait: number | undefined): number | undefined {
  return wait !== undefined && Number.isFinite(wait) ? Math.max(0, Math.ceil(wait - 1e-3)) : undefined;
}

export function longest(waits: readonly number[]): number | undefined {
  return waits.length > 0 ? waits.reduce((a, b) => Math.max(a, b)) : undefined;
}

export function decimal(text: string): number | undefined {
  return /^\d+(\.\d+)?$/.test(text) ? Number(text) : undefined;
}

export function seconds(text: string): number | undefined {
  const count = decimal(text);
  return count === undefined ? undefined : count * 1000;
}

/** One of the three HTTP date forms, or RFC 3339. `Date.parse` alone finds a date in almost anything. */
export function date(text: string): number | undefined {
  const isHttp = /^(Mon|Tue|Wed|Thu|Fri|Sat|Sun)[a-z]*,? .{6,12} \d\d:\d\d:\d\d (GMT|UTC|[+-]?\d{4})$/.test(text);
  if (!isHttp && !/^\d{4}-\d\d-\d\d[T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:?\d\d)$/i.test(text)) return undefined;
  const time = Date.parse(/ \d{4}$/.test(text) ? `${text} GMT` : text);
  return Number.isNaN(time) ? undefined : time;
}

/** A date, or an epoch time in seconds or ms. */
export function pointInTime(text: string): number | undefined {
  const count = decimal(text);
  if (count === undefined) return date(text);
  if (count < EPOCH_SECONDS) return undefined;
  return count < EPOCH_MS ? count * 1000 : count;
}

/** Seconds, `6m0s` or `00:06:00`. */
export function duration(text: string): number | undefined {
  const spelled = text.replace(/^(\d+):(\d\d):([\d.]+)$/, '$1h$2m$3s');
  if (!/^(\d+(\.\d+)?(ms|h|m|s))+$/.test(spelled)) return seconds(text);
  const parts = [...spelled.matchAll(/([\d.]+)([a-z]+)/g)];
  return parts.reduce((total, [, amount, unit = '']) => total + Number(amount) * (UNITS[unit] ?? 0), 0);
}
