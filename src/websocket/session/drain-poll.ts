import type { Cancel, Clock } from '../../support/clock.js';
import { onNextTurn } from '../../support/event-loop.js';
import { realTime } from '../../support/real-time.js';
import { inBackground } from '../contexts.js';

const FIRST_DELAY = 4;
const LONGEST_DELAY = 128;
/** A timer that is later than this is taken to be throttled. */
const LATE = 20;
/** Polling on every turn keeps the processor busy, so it stops when nothing has moved for this long. */
const LONGEST_SPIN = 250;

/**
 * A standard socket does not say when its buffer drains, so this polls it: by timer, less often while nothing moves.
 * A hidden tab gets one timer a second at best. So unless the last timer came on time, it also polls on every turn of
 * the event loop.
 */
export class DrainPoll {
  #cancelTimer: Cancel | undefined;
  #areTimersOnTime = false;
  #isAwaitingTurn = false;
  #spinUntil = 0;
  #delay = FIRST_DELAY;
  readonly #clock: Clock;
  readonly #poll: () => void;

  /** `poll` looks at the buffer, and calls `onMoved` if it has shrunk or `stop` if it is empty. */
  constructor(clock: Clock, poll: () => void) {
    this.#clock = clock;
    this.#poll = poll;
  }

  /** Polls until `stop`. */
  start(): void {
    if (this.#cancelTimer) return;
    this.#delay = FIRST_DELAY;
    this.#setTimer();
    this.onMoved();
  }

  onMoved(): void {
    this.#delay = FIRST_DELAY;
    this.#spinUntil = realTime.now() + LONGEST_SPIN;
    this.#spin();
  }

  stop(): void {
    this.#cancelTimer?.();
    this.#cancelTimer = undefined;
  }

  #setTimer(): void {
    const dueAt = this.#clock.now() + this.#delay;
    const cancel = this.#clock.after(this.#delay, () => {
      this.#areTimersOnTime = this.#clock.now() - dueAt <= LATE;
      this.#delay = Math.min(2 * this.#delay, LONGEST_DELAY);
      this.#poll();
      if (this.#cancelTimer === cancel) this.#setTimer();
    });
    this.#cancelTimer = cancel;
  }

  #spin(): void {
    if (!this.#cancelTimer || this.#areTimersOnTime || this.#isAwaitingTurn || realTime.now() > this.#spinUntil) return;
    this.#isAwaitingTurn = true;
    const onTurn = (): void => {
      this.#isAwaitingTurn = false;
      if (this.#cancelTimer) this.#poll();
      this.#spin();
    };
    inBackground(() => onNextTurn(onTurn));
  }
}
