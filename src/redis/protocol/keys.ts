import { escapeText, keyText } from '../../support/key-text.js';

/** Part of every key name. It changes when processes on the old format could no longer share the keys. */
const FORMAT = 'v1';

/** The keys of one scope, in the order that the script expects. */
export const PARTS = ['state', 'leases', 'starts', 'finishes', 'line'];

/** How many keys come before those of the scopes. */
export const OWN_KEYS = ownKeysOf('', '').length;

/** The name of a key's budget. */
export function scopeOf(key: unknown): string {
  return keyText('RedisStore', key);
}

/** The braces are a hash tag, which keeps all the keys of one limiter on one cluster node. */
export function prefixOf(name: string): string {
  return `sluice:${FORMAT}:{${escapeText(name)}}:`;
}

export function keysOf(prefix: string, process: string, scopes: readonly string[]): string[] {
  const ofScopes = scopes.flatMap(scope => PARTS.map(part => `${prefix}${scope}:${part}`));
  return [...ownKeysOf(prefix, process), ...ofScopes];
}

function ownKeysOf(prefix: string, process: string): string[] {
  return [`${prefix}limits`, `${prefix}process:${process}`];
}
