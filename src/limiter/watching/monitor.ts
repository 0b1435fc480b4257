import { asyncScheduler, Observable, Subject, Subscription, type SchedulerLike } from 'rxjs';
import { alarmOn } from '../../support/alarm.js';
import type { Clock } from '../../support/clock.js';
import { currentContext, outsideZones } from '../../support/current-context.js';
import { isolate } from '../../support/isolate.js';
import { clockOf } from '../../support/scheduler-clock.js';
import type { Outcome } from '../../task/call.js';
import type { LimiterEvent } from '../events.js';
import type { Dispatcher } from '../scheduling/dispatcher.js';
import type { Watcher } from '../scheduling/plugs.js';
import { ranBy, type LimiterCall } from '../scheduling/records.js';
import { statsOf, type LimiterStats } from './stats.js';

/** What `calls$` tells of a call that has ended. */
export interface EndedCall {
  /** The call's `label`, if it has one. */
  label: string | undefined;
  /** The call's `key`, if it has one. */
  key: unknown;
  /** How it ended. */
  outcome: Outcome;
  /** Why it failed or was dropped. `undefined` if it completed, or its subscriber left. */
  error: unknown;
  /** How many attempts started: 0 if it never ran. */
  attempts: number;
  /** The ms that it spent waiting, between attempts too. */
  waited: number;
  /** The ms that its attempts took. */
  ran: number;
}

/** A limiter's streams. It watches the dispatcher only while somebody listens. */
export class Monitor implements Watcher {
  #wasIdle = true;
  /** What has happened in this round, to be told after it. */
  readonly #news: (() => void)[] = [];
  readonly #rounds = new Subject<void>();
  readonly #events = new Subject<LimiterEvent>();
  readonly #calls = new Subject<EndedCall>();
  readonly #dispatcher: Dispatcher;
  readonly #background: Clock;

  readonly events$ = new Observable<LimiterEvent>(subscriber => {
    if (!this.#events.observed) this.#wasIdle = this.#dispatcher.view.overall.isIdle;
    this.#listen(this.#events, subscriber, event => subscriber.next(event));
  });

  readonly calls$ = new Observable<EndedCall>(subscriber =>
    this.#listen(this.#calls, subscriber, call => subscriber.next(call)),
  );

  readonly stats$ = new Observable<LimiterStats>(subscriber => {
    const clock = this.#background;
    const context = currentContext();
    const countdown = alarmOn(clock, () => isolate(context, tell));
    let told: string | undefined;
    const tell = (): void => {
      const stats = statsOf(this.#dispatcher);
      const figures = Object.values(stats).join();
      countdown.set(stats.nextStartIn > 0 && !subscriber.closed ? clock.now() + stats.nextStartIn : Infinity);
      if (figures === told) return;
      told = figures;
      subscriber.next(stats);
    };
    this.#listen(this.#rounds, subscriber, tell);
    subscriber.add(() => countdown.set(Infinity));
    tell();
  });

  constructor(dispatcher: Dispatcher, scheduler?: SchedulerLike) {
    this.#background = quietClock(scheduler);
    this.#dispatcher = dispatcher;
  }

  whenIdle(): Promise<void> {
    return new Promise(resolve => {
      const { overall } = this.#dispatcher.view;
      if (overall.isIdle) return resolve();
      const wait = new Subscription(resolve);
      this.#listen(this.#rounds, wait, () => overall.isIdle && wait.unsubscribe());
    });
  }

  onEvent(event: LimiterEvent): void {
    if (!this.#events.observed) return;
    if (event.type === 'start') this.#wasIdle = false;
    this.#news.push(() => this.#events.next(event));
  }

  onEnd(call: LimiterCall, outcome: Outcome, error: unknown): void {
    if (!this.#calls.observed) return;
    const { label, key } = call.terms;
    const now = this.#dispatcher.clock.now();
    const ran = ranBy(call, now);
    const waited = Math.max(0, now - call.madeAt - ran);
    this.#news.push(() => this.#calls.next({ label, key, outcome, error, attempts: call.attempts, waited, ran }));
  }

  afterRound(isMidway: boolean): void {
    const { isIdle } = this.#dispatcher.view.overall;
    if (isIdle && !this.#wasIdle) this.onEvent({ type: 'idle' });
    this.#wasIdle = isIdle;
    for (const tell of this.#news.splice(0)) tell();
    if (!isMidway) this.#rounds.next();
  }

  #listen<T>(subject: Subject<T>, subscription: Subscription, hear: (news: T) => void): void {
    const follow = (): void => {
      const isHeard = this.#rounds.observed || this.#events.observed || this.#calls.observed;
      this.#dispatcher.watch(isHeard ? this : undefined);
    };
    // RxJS keeps what a handler throws from the other listeners, and from the limiter.
    subscription.add(subject.subscribe(hear));
    subscription.add(follow);
    follow();
  }
}

/** A listener's timer must hold up neither the end of the process nor an Angular app's stability. */
function quietClock(scheduler: SchedulerLike = asyncScheduler): Clock {
  return clockOf({
    now: () => scheduler.now(),
    schedule(...request: Parameters<SchedulerLike['schedule']>) {
      const timer = outsideZones(() => scheduler.schedule(...request));
      (timer as { id?: { unref?(): void } }).id?.unref?.();
      return timer;
    },
  });
}
