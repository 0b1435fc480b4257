import type { Cancel, Clock } from './clock.js';
import type { Context } from './context.js';
import { currentContext } from './current-context.js';
import { eachTurn, hasMessages, TIME_SLICE } from './event-loop.js';
import { isolate } from './isolate.js';

/** Chromium reads one socket message a turn, and some are filtered out before we see them. So one quiet turn proves little. */
const QUIET_TURNS = 2;
/** The longer the last work kept the thread, the more has piled up, whether or not we get to see it. */
const TURNS_PER_MS_OF_WORK = 3;
/** Anything longer was a sleeping machine or a debugger. */
const LONGEST_WORK = 100;
/** Cheap steps share one catch-up for this many ms, or for twice as long as it took. */
const SHORTEST_WORK = 4;
/** A timer that fires this often with no turn in between is a test's, or the only way that this host has. */
const LONE_TIMERS = 3;

/** `'worked'` lasts until the next turn. */
interface Thread {
  readonly state: 'idle' | 'reading' | 'worked';
  readonly since: number;
}

/** The thread has one event loop, so all feeds share this. */
const waiting = new Set<CatchUp>();
let thread: Thread = { state: 'idle', since: 0 };
let turns = 0;
let turnsSinceWork = 0;
let quietTurns = 0;
let lastWork = 0;

/**
 * Takes steps of work, each only once the event loop has read the messages that have arrived. It lets the loop turn until
 * no more values come, but no longer than 8 ms or than the last work took, so that a flood cannot stop the work.
 */
export class CatchUp {
  #context: Context | undefined;
  #cancelTimer: Cancel | undefined;
  readonly #clock: Clock;
  readonly #step: () => void;

  /** `step` is called again and again between `wait` and `stop`. */
  constructor(clock: Clock, step: () => void) {
    this.#clock = clock;
    this.#step = step;
  }

  noteValue(): void {
    quietTurns = 0;
  }

  wait(): void {
    if (waiting.has(this)) return;
    waiting.add(this);
    quietTurns = 0;
    this.#context = currentContext();
    this.#setTimer(1);
    if (thread.state !== 'idle' || !hasMessages()) return;
    thread = { state: 'reading', since: performance.now() };
    eachTurn(() => {
      thread = CatchUp.#afterTurn();
      return thread.state !== 'idle';
    });
  }

  stop(): void {
    if (!waiting.delete(this)) return;
    this.#cancelTimer?.();
    this.#context = undefined;
  }

  /** The event loop stands still under marbles and fake timers. Then this timer is all that there is. */
  #setTimer(count: number): void {
    const turnsBefore = turns;
    let isSynchronous = true;
    void Promise.resolve().then(() => (isSynchronous = false));
    this.#cancelTimer = this.#clock.after(0, () => {
      const isAlone = turns === turnsBefore;
      const isDue = isSynchronous || (isAlone && count === LONE_TIMERS);
      this.#setTimer(isAlone && !isDue ? count + 1 : 1);
      if (isDue) CatchUp.#work(isSynchronous ? Infinity : TIME_SLICE, this);
    });
  }

  static #afterTurn(): Thread {
    const { state, since } = thread;
    const now = performance.now();
    // The clock jumps back when a test's fake timers come or go.
    const elapsed = Math.abs(now - since);
    turns++;
    turnsSinceWork++;
    quietTurns++;
    // Measured only now, so that it includes the promises that the work set off.
    if (state === 'worked') lastWork = Math.min(elapsed, LONGEST_WORK);
    if (waiting.size === 0) return { state: 'idle', since: now };
    if (state === 'worked') return { state: 'reading', since: now };

    // On a busy machine turns are slow, and those made on spec must not eat the time for work.
    const hasReadEnough = turnsSinceWork >= TURNS_PER_MS_OF_WORK * lastWork || elapsed >= lastWork / 16;
    const isCaughtUp = quietTurns >= QUIET_TURNS && hasReadEnough;
    if (!isCaughtUp && elapsed < Math.max(TIME_SLICE, lastWork)) return thread;
    CatchUp.#work(Math.min(Math.max(SHORTEST_WORK, 2 * elapsed), TIME_SLICE));
    turnsSinceWork = 0;
    quietTurns = 0;
    return { state: 'worked', since: now };
  }

  /** Feeds take turns, a step each. */
  static #work(duration: number, only?: CatchUp): void {
    const start = performance.now();
    for (const feed of waiting) {
      if (only && feed !== only) continue;
      waiting.delete(feed);
      waiting.add(feed);
      isolate(feed.#context, feed.#step);
      if (performance.now() - start >= duration) return;
    }
  }
}
