// `instanceof` misses what another realm has made, such as an iframe. Under Jest, that is all that Node itself makes.

export function isError(value: unknown): value is Error {
  return value instanceof Error || isTagged(value, '[object Error]') || isTagged(value, '[object DOMException]');
}

export function isMap(value: unknown): value is ReadonlyMap<unknown, unknown> {
  return value instanceof Map || isTagged(value, '[object Map]');
}

export function isArrayBuffer(value: unknown): value is ArrayBuffer {
  return isTagged(value, '[object ArrayBuffer]');
}

function isTagged(value: unknown, tag: string): boolean {
  return typeof value === 'object' && Object.prototype.toString.call(value) === tag;
}
