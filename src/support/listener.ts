import { Subscription, type Observable, type Observer } from 'rxjs';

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
