import { TOLERANCE } from '../../support/tolerance.js';
import type { Outcome } from '../../task/call.js';
import type { Limits } from '../limits.js';
import type { Entry, Meter } from '../rate/meter.js';
import { meterFor, metersFor } from '../rate/meters-for.js';
import { isTooHeavy, type Rule } from '../rate/rule.js';

/** Each call is in exactly one. `waiting` covers every state but running and ended. */
export type Counts = Record<'running' | 'waiting' | Outcome, number>;

/** The questions of a budget, for those who only read it. */
export type BudgetView = Pick<
  Budget,
  'counts' | 'concurrency' | 'freeSlots' | 'isIdle' | 'meters' | 'heldUntil' | 'isPausedAt' | 'opensAt'
>;

/** One set of limits, overall or for a key, with what is spent under them. It is given the time, and reads no clock. */
export class Budget {
  #concurrency: number;
  #slotsTaken = 0;
  #meters: readonly Meter[];
  #pausedUntil = 0;
  /** Until then some calls are held back by their holders. It is only there to be shown. */
  #heldUntil = 0;
  /** Until then, a store's other users have spent the budget. */
  #deferredUntil = 0;
  readonly #counts: Counts = { running: 0, waiting: 0, completed: 0, failed: 0, dropped: 0 };

  constructor({ concurrency = Infinity, rate }: Limits) {
    this.#concurrency = concurrency;
    this.#meters = rate.map(meterFor);
  }

  // Questions.

  get counts(): Readonly<Counts> {
    return this.#counts;
  }

  get concurrency(): number {
    return this.#concurrency;
  }

  get slotsTaken(): number {
    return this.#slotsTaken;
  }

  get freeSlots(): number {
    return this.#concurrency - this.#slotsTaken;
  }

  get isIdle(): boolean {
    return this.#counts.running + this.#counts.waiting === 0;
  }

  get meters(): readonly Pick<Meter, 'rule' | 'waitFor' | 'remaining'>[] {
    return this.#meters;
  }

  get heldUntil(): number {
    return this.#heldUntil;
  }

  isPausedAt(now: number): boolean {
    return this.#pausedUntil > now;
  }

  /** The rule, if any, under which this weight can never fit. */
  tooSmallFor(weight: number): Rule | undefined {
    for (const { rule } of this.#meters) if (isTooHeavy(rule, weight)) return rule;
    return undefined;
  }

  /** When time will allow this weight: 0 if it does now, `Infinity` if that depends on a running task. */
  opensAt(weight: number, now: number): number {
    let at = Math.max(this.#pausedUntil, this.#deferredUntil);
    for (const meter of this.#meters) at = Math.max(at, now + meter.waitFor(weight, now));
    return at > now + TOLERANCE ? at : 0;
  }

  /** When nothing will be left to remember. */
  lapsesAt(): number {
    return Math.max(this.#pausedUntil, this.#heldUntil, ...this.#meters.map(meter => meter.lapsesAt()));
  }

  // Spending.

  countRunning(change: number): void {
    this.#counts.running += change;
  }

  countWaiting(change: number): void {
    this.#counts.waiting += change;
  }

  countEnd(outcome: Outcome): void {
    this.#counts[outcome]++;
  }

  /** Takes a slot, and adds to `entries` the weight that it now holds on each meter. */
  take(weight: number, entries: Entry[]): void {
    this.#slotsTaken++;
    for (const meter of this.#meters) entries.push(meter.hold(weight));
  }

  freeSlot(): void {
    this.#slotsTaken--;
  }

  advance(now: number): void {
    for (const meter of this.#meters) meter.advance(now);
  }

  /** Advances, and notes that this weight is next and will be waited for. */
  expect(weight: number, now: number): void {
    for (const meter of this.#meters) meter.expect(weight, now);
  }

  // Steering.

  /** Keeps the rate history. */
  setLimits({ concurrency = Infinity, rate }: Limits, now: number): void {
    this.#concurrency = concurrency;
    this.#meters = metersFor(rate, this.#meters, now);
    this.#deferredUntil = 0;
  }

  setConcurrency(concurrency: number): void {
    this.#concurrency = concurrency;
  }

  pauseUntil(time: number): void {
    this.#pausedUntil = Math.max(this.#pausedUntil, time);
  }

  noteHeldUntil(time: number): void {
    this.#heldUntil = Math.max(this.#heldUntil, time);
  }

  deferUntil(time: number): void {
    this.#deferredUntil = time;
  }

  wakeBy(time: number): void {
    this.#deferredUntil = Math.min(this.#deferredUntil, time);
  }

  /** Forgets the rate history and the pause. What is held still counts. */
  reset(): void {
    this.#pausedUntil = 0;
    this.#deferredUntil = 0;
    for (const meter of this.#meters) meter.reset();
  }
}
