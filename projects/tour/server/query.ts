import { BadRequest, wholeNumber } from './bad-request.js';

export const latencyOf = (query: URLSearchParams): number => wholeNumber('latency', query.get('latency') ?? '20', 5000);

export function required(query: URLSearchParams, name: string): string {
  const value = query.get(name);
  if (value === null) throw new BadRequest(`${name} is missing`);
  return value;
}
