import { Subscription, type Observable, type Observer, type Unsubscribable } from 'rxjs';

type Handlers<T> = Omit<Observer<T>, 'complete'> & { complete?: () => void };

/**
 * A subscription that exists before its first value, so that a synchronous source can be stopped. RxJS takes an
 * observer that is also a subscription as the subscriber itself, which saves the two wrappers of a plain observer.
 */
export class Listener<T> extends Subscription implements Observer<T> {
  readonly #handlers: Handlers<T>;

  constructor(handlers: Handlers<T>) {
    super();
    this.#handlers = handlers;
  }

  listenTo(source: Observable<T>): void {
    this.add(source.subscribe(this));
  }

  next(value: T): void {
    if (!this.closed) this.#handlers.next(value);
  }

  error(error: unknown): void {
    if (!this.closed) this.#handlers.error(error);
    this.unsubscribe();
  }

  complete(): void {
    if (!this.closed) this.#handlers.complete?.();
    this.unsubscribe();
  }
}

/** Like a late rejection, a fault in the teardown of abandoned work has nobody left to hear of it. */
export function unsubscribe(subscription: Unsubscribable | undefined): void {
  try {
    subscription?.unsubscribe();
  } catch {
    // The rest of the clean-up must still happen.
  }
}
