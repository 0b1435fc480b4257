import { Observable, type Observer, type Subscription } from 'rxjs';

/** Subscribes, but hands over the subscription before the first value, so that a synchronous source can be stopped. */
export function listen<T>(
  source: Observable<T>,
  observer: Partial<Observer<T>>,
  keep: (subscription: Subscription) => void,
): Subscription {
  return new Observable<T>(subscriber => {
    keep(subscriber);
    source.subscribe(subscriber);
  }).subscribe(observer);
}

/** Like a late rejection, a fault in the teardown of abandoned work has nobody left to hear of it. */
export function unsubscribe(subscription: Subscription | undefined): void {
  try {
    subscription?.unsubscribe();
  } catch {
    // The rest of the clean-up must still happen.
  }
}
