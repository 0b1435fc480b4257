/** The browser usually answers within a few ms. */
const SECONDS_TO_ANSWER = 4;

/**
 * Settles as `work` does, and calls `onHeldUp` if that takes too long. Another page that is not running, as behind a
 * dialog, can hold up a transaction or an `open` for any length of time.
 */
export function watchForHoldUp<T>(work: Promise<T>, onHeldUp: (error: Error) => void): Promise<T> {
  let seconds = 0;
  // Counts ticks, so that time which this page spends frozen is not held against the others.
  const timer = setInterval(() => {
    if (++seconds < SECONDS_TO_ANSWER) return;
    clearInterval(timer);
    onHeldUp(new Error('IndexedDB does not answer'));
  }, 1000);
  return work.finally(() => clearInterval(timer));
}

/** Rejects if `work` is held up. The browser may still do it later. */
export function unlessHeldUp<T>(work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => void watchForHoldUp(work, reject).then(resolve, reject));
}
