import { Observable, Subject } from 'rxjs';
import { Budget } from './budget.js';
import type { Dispatcher } from './dispatcher.js';
import type { LimiterEvent } from './events.js';

export interface LimiterStats {
  running: number;
  /** Calls that wait for a permit, or sleep between two attempts. */
  waiting: number;
  completed: number;
  failed: number;
  /** Calls that were cancelled, cleared, or turned away by `maxQueue` or `maxWait`. */
  dropped: number;
  /** The limit now in force. */
  concurrency: number;
  /** For how long the rate rules and `pauseFor` still hold back the next start: 0 if they do not. */
  nextStartIn: number;
}

/** A limiter's figures and events. It hooks into the dispatcher only while somebody listens. */
export class Monitor {
  #wasIdle = true;
  readonly #rounds = new Subject<void>();
  readonly #events = new Subject<LimiterEvent>();
  readonly #dispatcher: Dispatcher;

  readonly events$ = new Observable<LimiterEvent>(subscriber => {
    this.#watch(() => subscriber.add(this.#events.subscribe(subscriber)));
    return () => this.#watch();
  });

  readonly stats$ = new Observable<LimiterStats>(subscriber => {
    let told: string | undefined;
    const tell = (): void => {
      const stats = this.stats();
      const figures = Object.values(stats).join();
      if (figures === told) return;
      told = figures;
      subscriber.next(stats);
    };
    this.#watch(() => subscriber.add(this.#rounds.subscribe(tell)));
    tell();
    return () => this.#watch();
  });

  constructor(dispatcher: Dispatcher) {
    this.#dispatcher = dispatcher;
  }

  stats(key?: unknown): LimiterStats {
    const { overall, lanes, clock } = this.#dispatcher;
    lanes.sweep();
    const lane = lanes.find(key);
    const budget = key === undefined ? overall : (lane ?? new Budget(clock, lanes.limits));
    const { running, waiting, completed, failed, dropped, concurrency } = budget;
    const weight = lane?.waiters.first?.item.weight ?? 1;
    const waitUnder = (limits: Budget): number => {
      const opensAt = limits.opensAt(weight);
      if (opensAt < Infinity) return Math.max(0, opensAt - clock.now());
      // A running task is in the way, and it will count for at least an interval more.
      return Math.min(...limits.meters.map(meter => meter.rule.interval));
    };
    const nextStartIn = Math.max(waitUnder(overall), lane ? waitUnder(lane) : 0);
    return { running, waiting, completed, failed, dropped, concurrency, nextStartIn };
  }

  whenIdle(): Promise<void> {
    return new Promise(resolve => {
      const { overall } = this.#dispatcher;
      if (overall.isIdle) return resolve();
      this.#watch(() => {
        const watching = this.#rounds.subscribe(() => {
          if (!overall.isIdle) return;
          this.#watch(() => watching.unsubscribe());
          resolve();
        });
      });
    });
  }

  /** Makes a change to the listeners, then hooks in or out to suit. */
  #watch(change?: () => void): void {
    const dispatcher = this.#dispatcher;
    change?.();
    if (!dispatcher.events) this.#wasIdle = dispatcher.overall.isIdle;
    dispatcher.events = this.#events.observed ? (dispatcher.events ?? []) : undefined;
    dispatcher.afterRound = this.#events.observed || this.#rounds.observed ? () => this.#publish() : undefined;
  }

  #publish(): void {
    const { events, overall } = this.#dispatcher;
    if (events) {
      const hadWork = !this.#wasIdle || events.some(event => event.type === 'start');
      if (hadWork && overall.isIdle) events.push({ type: 'idle' });
      this.#wasIdle = overall.isIdle;
      for (const event of events.splice(0)) this.#events.next(event);
    }
    this.#rounds.next();
  }
}
