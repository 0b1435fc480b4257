/** The browser usually answers within a few ms. */
const SECONDS_TO_ANSWER = 4;

export const noAnswer = (): Error => new Error('IndexedDB does not answer');

/**
 * Settles as `work` does. Calls `onHeldUp` if that takes too long, and again each time the wait has doubled. Another
 * page that is not running, as behind a dialog, can hold up a transaction or an `open` for any length of time.
 */
export function watchForHoldUp<T>(work: Promise<T>, onHeldUp: (error: Error) => void): Promise<T> {
  let seconds = 0;
  let due = SECONDS_TO_ANSWER;
  // Counts ticks, so that time which this page spends frozen is not held against the others.
  const timer = setInterval(() => {
    if (++seconds < due) return;
    due *= 2;
    onHeldUp(noAnswer());
  }, 1000);
  return work.finally(() => clearInterval(timer));
}

/** Rejects if `work` is held up. The browser may still do it later. */
export function unlessHeldUp<T>(work: Promise<T>): Promise<T> {
  let giveUp!: (error: Error) => void;
  const givenUp = new Promise<never>((_, reject) => (giveUp = reject));
  return watchForHoldUp(Promise.race([work, givenUp]), giveUp);
}
