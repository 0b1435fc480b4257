import { alarmOn } from '../../support/alarm.js';
import { realTime } from '../../support/real-time.js';

/** Calls that have waited this long with no request are held back by the limiter's own books. */
const QUIET = 50;

/** A limiter that holds its calls back by itself makes no requests, so it would never hear of a reset. */
export class ResetWatch {
  /** It is unneeded until the limiter may have history or pauses of its own. */
  #state: 'unneeded' | 'idle' | 'watching' = 'unneeded';
  #hasAskedLately = false;
  /** 0 if there has been none, and unknown before the first reply. */
  #lastResetAt: number | undefined;
  readonly #alarm = alarmOn(realTime, () => this.#ring());

  /** `listen` is called every `period` while the limiter is quiet. */
  constructor(
    private readonly period: number,
    private readonly listen: () => void,
    private readonly onReset: () => void,
  ) {}

  enable(): void {
    if (this.#state === 'unneeded') this.#state = 'idle';
  }

  start(): void {
    if (this.#state === 'idle') this.#lookIn(QUIET);
  }

  stop(): void {
    if (this.#state === 'watching') this.#state = 'idle';
    this.#alarm.set(Infinity);
  }

  noteRequest(): void {
    this.#hasAskedLately = true;
  }

  /** Takes the time of the last reset from a reply. */
  noteReset(resetAt = 0): void {
    const isNew = resetAt > (this.#lastResetAt ?? Infinity);
    this.#lastResetAt = Math.max(this.#lastResetAt ?? 0, resetAt);
    if (isNew) this.onReset();
  }

  #lookIn(delay: number): void {
    this.#state = 'watching';
    this.#hasAskedLately = false;
    this.#alarm.set(realTime.now() + delay);
  }

  #ring(): void {
    if (this.#hasAskedLately) return this.#lookIn(QUIET);
    this.#lookIn(this.period);
    this.listen();
  }
}
