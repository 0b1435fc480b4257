/** The most of these times that fall in any half-open span of `interval`. */
export function busiestWindow(unsorted, interval) {
  const times = [...unsorted].sort((a, b) => a - b);
  let most = 0;
  for (let first = 0, last = 0; last < times.length; last++) {
    while (times[last] - times[first] >= interval) first++;
    most = Math.max(most, last - first + 1);
  }
  return most;
}

/** Keeps the thread busy. */
export function spin(duration) {
  const end = performance.now() + duration;
  while (performance.now() < end);
}

/** `Date.now` to a fraction of a millisecond, so that two processes can compare times. */
export function wallClock() {
  const before = Date.now();
  while (Date.now() === before);
  const offset = Date.now() - performance.now();
  return () => offset + performance.now();
}
