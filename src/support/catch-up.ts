import type { Cancel, Clock } from './clock.js';
import type { Context } from './context.js';
import { currentContext } from './current-context.js';
import { ifLoopStandsStill } from './defer.js';
import { eachTurn, hasMessages, TIME_SLICE } from './event-loop.js';
import { areTimersFake } from './fake-timers.js';
import { isolate } from './isolate.js';

/** Chromium reads one socket message a turn, and some are filtered out before we see them. So one quiet turn proves little. */
const QUIET_TURNS = 2;
/** The longer the last work kept the thread, the more has piled up, whether or not we get to see it. */
const TURNS_PER_MS_OF_WORK = 3;
/** Anything longer was a sleeping machine or a debugger. */
const LONGEST_WORK = 100;

/** `'worked'` lasts until the next turn. */
interface Thread {
  readonly state: 'idle' | 'reading' | 'worked';
  readonly since: number;
}

/** The thread has one event loop, so all feeds share this. A feed under fake timers takes no part in it. */
const waiting = new Set<CatchUp>();
let thread: Thread = { state: 'idle', since: 0 };
let turnsSinceWork = 0;
let quietTurns = 0;
let lastWork = 0;

/**
 * Takes steps of work, each only once the event loop has read the messages that have arrived. Say that a socket brings
 * two quotes a ms, and a draw takes 5 ms:
 *
 *     0.0 ms  A draw starts. Ten quotes arrive while it runs, and lie unread in the socket.
 *     5.0 ms  It ends. The newest quote that we know of is 5 ms old, so we let the event loop turn, and do not draw.
 *     5.2 ms  Ten turns have each read a quote, which replaced the one before.
 *     5.3 ms  Two turns in a row have brought nothing, and there have been 15 in all, three for each ms of the draw.
 *             The next draw starts, with a quote that is under 1 ms old.
 *
 * A flood has no quiet turns. So reading ends after 8 ms, or after as long as the last work took if that is longer.
 * A second draw would not fit in the 8 ms of a time slice. Were a draw to take 0.5 ms, sixteen would follow each reading.
 */
export class CatchUp {
  #context: Context | undefined;
  /** Set between `wait` and `stop`. */
  #cancelStandIn: Cancel | undefined;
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
    if (this.#cancelStandIn) return;
    this.#context = currentContext();
    this.#setStandIn();
    if (areTimersFake() || !hasMessages()) return;
    waiting.add(this);
    quietTurns = 0;
    if (thread.state !== 'idle') return;
    thread = { state: 'reading', since: performance.now() };
    eachTurn(() => {
      thread = CatchUp.#afterTurn();
      return thread.state !== 'idle';
    });
  }

  stop(): void {
    waiting.delete(this);
    this.#cancelStandIn?.();
    this.#cancelStandIn = this.#context = undefined;
  }

  /** With no turns there is nothing to read. In a test work takes no time either, so every step is taken at once. */
  #setStandIn(): void {
    this.#cancelStandIn = ifLoopStandsStill(this.#clock, isTest => {
      this.#setStandIn();
      const end = isTest ? Infinity : performance.now() + TIME_SLICE;
      do isolate(this.#context, this.#step);
      while (this.#cancelStandIn && performance.now() < end);
    });
  }

  static #afterTurn(): Thread {
    const { state, since } = thread;
    const now = performance.now();
    // The clock jumps back when a test's fake timers come or go.
    const elapsed = Math.abs(now - since);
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
    CatchUp.#work();
    turnsSinceWork = 0;
    quietTurns = 0;
    return { state: 'worked', since: now };
  }

  /** Feeds take turns, a step each, while another step as long as the last would fit in the time slice. */
  static #work(): void {
    const end = performance.now() + TIME_SLICE;
    for (const feed of waiting) {
      const start = performance.now();
      waiting.delete(feed);
      waiting.add(feed);
      isolate(feed.#context, feed.#step);
      const now = performance.now();
      if (now - start >= end - now) return;
    }
  }
}
