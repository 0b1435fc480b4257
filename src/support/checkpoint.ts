import { defer, ifLoopStandsStill, type Moment, type Timers } from './defer.js';
import { eachTurn, hasMessages, TIME_SLICE } from './event-loop.js';
import { areTimersFake } from './fake-timers.js';
import { realTime } from './real-time.js';

/** Work takes no fake time. So there a slice is this many checkpoints of one task, and an endless loop can still be stopped. */
const STEPS_PER_FAKE_MS = 1000;

const stepsOf = new WeakMap<object, number>();
const oneMs: Timers = { after: (_, action) => realTime.after(1, action) };
/** Only a test's timer may end a pause. In WebKit several real ones can fire before a message gets through. */
const standIn: Timers = { after: (_, action) => ifLoopStandsStill(realTime, isTest => isTest && action()) };
const nextMessage: Moment = onCome => hasMessages() && eachTurn(() => (onCome(), false));

const waiting = new Set<() => void>();
let sliceStart = 0;
let isPosted = false;

/** Gives a promise to wait for if the thread's time slice is spent, so that I/O and input get their turn. */
export function checkpoint(task: object): Promise<void> | undefined {
  if (areTimersFake()) return countStep(task);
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

function countStep(task: object): Promise<void> | undefined {
  const steps = (stepsOf.get(task) ?? 0) + 1;
  stepsOf.set(task, steps);
  return steps % STEPS_PER_FAKE_MS === 0 ? new Promise(resolve => defer(oneMs, nextMessage, resolve)) : undefined;
}

/** The clock jumps back when a test's stand-in for it comes or goes. */
function isSpent(): boolean {
  return Math.abs(performance.now() - sliceStart) >= TIME_SLICE;
}

function post(): void {
  if (!isPosted) defer(standIn, nextMessage, () => void beginSlice());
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
