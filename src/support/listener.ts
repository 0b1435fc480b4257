import { Subscription, type Observable, type Observer, type Unsubscribable } from 'rxjs';

type Handlers<T> = Omit<Observer<T>, 'complete'> & { complete?: () => void };

/**
 * A subscription that exists before its first value, so that a synchronous source can be stopped. RxJS takes an
 * observer that is also a subscription as the subscriber itself, which saves the two wrappers of a plain observer.
 */
export abstract class BaseListener<T> extends Subscription implements Observer<T> {
  protected abstract onNext(value: T): void;
  protected abstract onError(error: unknown): void;
  protected onComplete?(): void;

  listenTo(source: Observable<T>): void {
    this.add(source.subscribe(this));
  }

  next(value: T): void {
    if (!this.closed) this.onNext(value);
  }

  error(error: unknown): void {
    if (!this.closed) this.onError(error);
    this.unsubscribe();
  }

  complete(): void {
    if (!this.closed) this.onComplete?.();
    this.unsubscribe();
  }
}

/** The same, for handlers that need no class of their own. */
export class Listener<T> extends BaseListener<T> {
  protected readonly onNext: Handlers<T>['next'];
  protected readonly onError: Handlers<T>['error'];

  constructor({ next, error, complete }: Handlers<T>) {
    super();
    this.onNext = next;
    this.onError = error;
    this.onComplete = complete;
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
