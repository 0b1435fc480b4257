/** How long tasks may keep the thread, all of them together. */
const TIME_SLICE = 8;

const waiting = new Set<() => void>();
let sliceStart = 0;
let isPosted = false;

/** Gives a promise to wait for if the thread's time slice is spent, so that I/O and input get their turn. */
export function checkpoint(): Promise<void> | undefined {
  if (!isSpent()) return undefined;
  return new Promise(resolve => {
    if (typeof MessageChannel === 'undefined') {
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

/** A message, unlike a timer, is neither clamped to 4 ms nor throttled in a hidden tab. */
function afterMessage(action: () => void): void {
  const { port1, port2 } = new MessageChannel();
  port1.onmessage = () => {
    port1.close();
    action();
  };
  port2.postMessage(0);
}

/** Calls `action` once no microtask is left, whatever timers are faked. Says whether the host has a way to. */
export function afterMicrotasks(action: () => void): boolean {
  if (typeof MessageChannel === 'undefined') return false;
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
