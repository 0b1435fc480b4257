import { alarmOn } from '../../support/alarm.js';
import { realTime } from '../../support/real-time.js';

/** Calls that have waited this long with no request are held back by the limiter's own books. */
const QUIET = 50;

/** A limiter that holds its calls back by itself makes no requests, so it would never hear of a reset. */
export class ResetWatch {
  /** Whether the limiter may have history or pauses of its own. */
  isNeeded = false;
  #isOn = false;
  #hasAskedLately = false;
  /** 0 if there has been none, and unknown before the first reply. */
  #lastResetAt: number | undefined;
  readonly #alarm = alarmOn(realTime, () => this.#ring());

  /** `listen` is called every `period` while the limiter is quiet. */
  constructor(
    private readonly period: number,
    private readonly listen: () => void,
  ) {}

  start(): void {
    if (this.isNeeded && !this.#isOn) this.#lookIn(QUIET);
  }

  stop(): void {
    this.#isOn = false;
    this.#alarm.set(Infinity);
  }

  noteRequest(): void {
    this.#hasAskedLately = true;
  }

  /** Takes the time of the last reset from a reply, and says whether that reset is a new one. */
  noteReset(resetAt = 0): boolean {
    const isNew = resetAt > (this.#lastResetAt ?? Infinity);
    this.#lastResetAt = Math.max(this.#lastResetAt ?? 0, resetAt);
    return isNew;
  }

  #lookIn(delay: number): void {
    this.#isOn = true;
    this.#hasAskedLately = false;
    this.#alarm.set(realTime.now() + delay);
  }

  #ring(): void {
    if (this.#hasAskedLately) return this.#lookIn(QUIET);
    this.#lookIn(this.period);
    this.listen();
  }
}
