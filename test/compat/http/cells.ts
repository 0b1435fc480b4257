// The matrix. Its axes make over a million cells, so a seed draws some of them.
import { CLIENTS, OPTIONS, URLS, USERS } from './run.js';
import { chance, FAMILIES, QUOTAS } from './server.js';

export const AXES = {
  quota: Object.keys(QUOTAS),
  limit: [5, 12],
  window: [1000, 5000, 60_000, 900_000, 3_600_000],
  headers: Object.keys(FAMILIES),
  /** How fast the client's clock is. */
  skew: [0, 3000, -3000, 3_600_000],
  /** The share of admitted requests that get a 500. */
  failures: [0, 0.1],
  client: Object.keys(CLIENTS),
  urls: Object.keys(URLS),
  method: ['GET', 'POST', 'PUT'],
  users: Object.keys(USERS),
  options: Object.keys(OPTIONS),
};

export function cellsOf(seed, count) {
  return Array.from({ length: count }, (_, index) => {
    const drawn = Object.entries(AXES).map(([axis, values], place) => [
      axis,
      values[Math.floor(values.length * chance(seed, index, place))],
    ]);
    return { seed: index, count: 30, ...Object.fromEntries(drawn) };
  });
}
