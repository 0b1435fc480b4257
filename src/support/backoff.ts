/** Doubles from `first` up to `longest`. Up to half is taken off at random, so that callers spread out. */
export function backoff(attempt: number, first = 200, longest = 30_000): number {
  return Math.min(longest, first * 2 ** (attempt - 1)) * (1 - Math.random() / 2);
}
