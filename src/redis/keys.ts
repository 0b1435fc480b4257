import { show } from '../support/checks.js';

/** Part of every key name. It changes with any change to what the keys hold. */
const FORMAT = 'v1';

/** The keys of one scope, in the order that the script expects. */
const PARTS = ['state', 'leases', 'starts', 'finishes', 'line'];

export const OVERALL = 'all';

/** By UTF-16 unit, so that two strings with different lone surrogates stay different. */
function escape(text: string): string {
  return text.replace(/[^\w.-]/g, unit => `%${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** The name of a key's budget. The type is part of it, since 1 and '1' are different keys. */
export function scopeOf(key: unknown): string {
  if (key === undefined) return OVERALL;
  if (key === null) return 'null';
  if (typeof key === 'string' || typeof key === 'number' || typeof key === 'bigint' || typeof key === 'boolean') {
    return `${typeof key}=${escape(String(key))}`;
  }
  const expected = 'a string, number, bigint, boolean or null, so that other processes can know it';
  throw new TypeError(`RedisStore: key must be ${expected}, got ${show(key)}`);
}

/** The braces are a hash tag, which keeps all the keys of one limiter on one cluster node. */
export function prefixOf(name: string): string {
  return `sluice:${FORMAT}:{${escape(name)}}:`;
}

export function keysOf(prefix: string, scopes: readonly string[]): string[] {
  return [`${prefix}limits`, ...scopes.flatMap(scope => PARTS.map(part => `${prefix}${scope}:${part}`))];
}
