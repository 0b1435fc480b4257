/** How long tasks may keep the thread, all of them together. */
export const TIME_SLICE = 8;

const waiting = new Set<() => void>();
let sliceStart = 0;
let isPosted = false;

/** Gives a promise to wait for if the thread's time slice is spent, so that I/O and input get their turn. */
export function checkpoint(): Promise<void> | undefined {
  if (!isSpent()) return undefined;
  return new Promise(resolve => {
    if (!hasMessages()) {
      // A fake timer may never fire, so nobody else may wait behind it.
      setTimeout(() => {
        sliceStart = performance.now();
        resolve();
      });
    } else {
      waiting.add(resolve);
      post();
    }
  });
}

/** The clock jumps back when a test's fake timers come or go. */
function isSpent(): boolean {
  return Math.abs(performance.now() - sliceStart) >= TIME_SLICE;
}

function post(): void {
  if (!isPosted) afterMessage(() => void beginSlice());
  isPosted = true;
}

/** One task to a microtask: woken all at once, each would do a step of work before any saw the slice end. */
async function beginSlice(): Promise<void> {
  isPosted = false;
  sliceStart = performance.now();
  for (const wake of waiting) {
    waiting.delete(wake);
    wake();
    await Promise.resolve();
    if (waiting.size > 0 && isSpent()) return post();
  }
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
    const goesOn = action();
    // A browser is five times faster on the same channel. Node would read that again before it looked at its sockets.
    if (goesOn && !('process' in globalThis)) return port2.postMessage(0);
    port1.close();
    if (goesOn) eachTurn(action);
  };
  port2.postMessage(0);
}

function afterMessage(action: () => void): void {
  eachTurn(() => {
    action();
    return false;
  });
}

/** Calls `action` once no microtask is left, whatever timers are faked. Says whether the host has a way to. */
export function afterMicrotasks(action: () => void): boolean {
  if (!hasMessages()) return false;
  // Through a promise, since zone.js does not follow messages.
  void new Promise<void>(afterMessage).then(action);
  return true;
}

const host = globalThis as { setImmediate?: (action: () => void) => unknown };
const originalSetImmediate = host.setImmediate;

/** Calls `action` after this turn's I/O, sooner than any timer can. It does nothing on a host that has no way to. */
export function onNextTurn(action: () => void): void {
  const { setImmediate } = host;
  // One that has been replaced is likely a test's, which may never fire.
  const isReal = setImmediate && setImmediate === originalSetImmediate;
  if (isReal || !afterMicrotasks(action)) setImmediate?.(action);
}
