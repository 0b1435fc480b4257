// The real event loop, whatever timers are faked.

/** How long tasks may keep the thread, all of them together. */
export const TIME_SLICE = 8;

let turns = 0;

/** Goes up with each turn that `eachTurn` sees. */
export function turnsSoFar(): number {
  return turns;
}

export function hasMessages(): boolean {
  return typeof MessageChannel !== 'undefined';
}

/**
 * Lets the event loop turn, and calls `action`, for as long as that returns true. It does so by a message, which unlike
 * a timer is neither clamped to 4 ms nor throttled in a hidden tab.
 */
export function eachTurn(action: () => boolean): void {
  const { port1, port2 } = new MessageChannel();
  port1.onmessage = () => {
    turns++;
    const goesOn = action();
    // A browser is five times faster on the same channel. Node would read that again before it looked at its sockets.
    if (goesOn && !('process' in globalThis)) return port2.postMessage(0);
    port1.close();
    if (goesOn) eachTurn(action);
  };
  port2.postMessage(0);
}

/** Calls `action` after one turn. It goes through a promise, since zone.js does not follow messages. */
export function afterMessage(action: () => void): void {
  void new Promise<void>(resolve => eachTurn(() => (resolve(), false))).then(action);
}

const host = globalThis as { setImmediate?: (action: () => void) => unknown };
const originalSetImmediate = host.setImmediate;

/** Calls `action` after this turn's I/O, sooner than any timer can. It does nothing on a host that has no way to. */
export function onNextTurn(action: () => void): void {
  const { setImmediate } = host;
  // One that has been replaced is likely a test's, which may never fire.
  const isReal = setImmediate && setImmediate === originalSetImmediate;
  if (isReal || !hasMessages()) setImmediate?.(action);
  else afterMessage(action);
}
