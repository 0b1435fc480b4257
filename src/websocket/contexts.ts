// A connection is shared, so it works in nobody's zone, and each of its users hears of it in their own.
import { Observable, type SchedulerLike } from 'rxjs';
import { forDeadlines, type Clock } from '../support/clock.js';
import { runIn } from '../support/context.js';
import { currentContext, outsideZones } from '../support/current-context.js';
import { fakeAsyncTest } from '../support/fake-timers.js';
import { clockOf } from '../support/scheduler-clock.js';

/** Like a bare socket, ours must not keep an Angular app from being stable. A `fakeAsync` test keeps its timers. */
export function inBackground<R>(action: () => R): R {
  return fakeAsyncTest() ? action() : outsideZones(action);
}

/** Its timers are deadlines by default, since a socket's watchdogs and polls never end. */
export function backgroundClock(scheduler?: SchedulerLike): Clock {
  const clock = forDeadlines(clockOf(scheduler));
  return { ...clock, after: (...timer) => inBackground(() => clock.after(...timer)) };
}

/** The same function, which will run in the zone and async context of this call. */
export function bound<Args extends unknown[], R>(callback: (...args: Args) => R): (...args: Args) => R {
  const context = currentContext();
  return context ? (...args) => runIn(context, () => callback(...args)) : callback;
}

/** The same observable, which notifies each subscriber in the zone and async context in which it subscribed. */
export function inSubscribersContext<T>(source: Observable<T>): Observable<T> {
  return new Observable(subscriber => {
    const context = currentContext();
    return source.subscribe({
      next: value => runIn(context, () => subscriber.next(value)),
      error: (error: unknown) => runIn(context, () => subscriber.error(error)),
      complete: () => runIn(context, () => subscriber.complete()),
    });
  });
}
