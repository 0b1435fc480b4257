import { isObservable, type Observable, type Subscription } from 'rxjs';
import { SHARE } from '../support/brands.js';
import { aValve, check } from '../support/checks.js';
import { Deque } from '../support/deque.js';
import { Listener } from '../support/listener.js';
import type { Share, Valve } from './valve.js';

/**
 * Lets `for await` read an observable. Values that the loop has not yet taken count towards the valve's backlog,
 * so a slow loop slows the source. Leaving the loop unsubscribes.
 *
 * @example
 * for await (const result of toAsyncIterable(results$, valve)) await write(result);
 */
export function toAsyncIterable<T>(source: Observable<T>, valve?: Valve): AsyncIterable<T> {
  check('toAsyncIterable', 'source', source, ['object', 'an observable', isObservable]);
  if (valve !== undefined) check('toAsyncIterable', 'valve', valve, aValve);
  return { [Symbol.asyncIterator]: () => new ObservableIterator(source, valve) };
}

interface Request<T> {
  resolve(result: IteratorResult<T, undefined>): void;
  reject(error: unknown): void;
}

const DONE = { done: true, value: undefined } as const;

/** Not a generator, whose `return` would wait behind a pending `next`. */
class ObservableIterator<T> implements AsyncIterator<T, undefined> {
  #ended = false;
  #failure: { error: unknown } | undefined;
  #subscription: Subscription | undefined;
  #values = new Deque<T>();
  readonly #requests = new Deque<Request<T>>();
  readonly #source: Observable<T>;
  readonly #share: Share | undefined;

  constructor(source: Observable<T>, valve: Valve | undefined) {
    this.#source = source;
    this.#share = valve?.[SHARE]();
  }

  next(): Promise<IteratorResult<T, undefined>> {
    return new Promise((resolve, reject) => {
      this.#requests.push({ resolve, reject });
      if (!this.#subscription && !this.#ended) this.#subscribe();
      this.#answer();
    });
  }

  return(): Promise<IteratorResult<T, undefined>> {
    this.#subscription?.unsubscribe();
    this.#values = new Deque();
    this.#end(undefined);
    this.#share?.report(this.#values.size);
    return Promise.resolve(DONE);
  }

  #subscribe(): void {
    const listener = new Listener({
      next: (value: T) => {
        if (this.#requests.size > 0 && this.#values.size === 0) {
          this.#requests.shift().resolve({ done: false, value });
        } else {
          this.#values.push(value);
          this.#share?.report(this.#values.size);
        }
      },
      error: (error: unknown) => this.#end({ error }),
      complete: () => this.#end(undefined),
    });
    this.#subscription = listener;
    listener.listenTo(this.#source);
  }

  #end(failure: { error: unknown } | undefined): void {
    this.#ended = true;
    this.#failure = failure;
    this.#answer();
  }

  #answer(): void {
    while (this.#requests.size > 0 && (this.#values.size > 0 || this.#ended)) {
      const request = this.#requests.shift();
      if (this.#values.size > 0) {
        request.resolve({ done: false, value: this.#values.shift() });
        this.#share?.report(this.#values.size);
      } else if (this.#failure) {
        request.reject(this.#failure.error);
        this.#failure = undefined;
      } else {
        request.resolve(DONE);
      }
    }
  }
}
