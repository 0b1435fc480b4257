import { Observable, type Subscriber } from 'rxjs';
import { aValve, check } from '../support/checks.js';
import type { Cancel } from '../support/clock.js';
import { runIn } from '../support/context.js';
import { currentContext } from '../support/current-context.js';
import { ignore } from '../support/ignore.js';
import { isThenable } from '../support/is-thenable.js';
import { readerFactory, type Pullable, type Reader, type Step } from './reader.js';
import { watchForStall } from './stall.js';
import { REENTER, type Valve } from './valve.js';

/**
 * Emits the items of an iterable, async iterable, Node stream or `ReadableStream`, reading only while the valve is
 * open. Unsubscribing closes the source.
 *
 * @example
 * const valve = new Valve({ highWaterMark: 100 });
 * pull(rows, valve).pipe(concurrentMap(save, { concurrency: 4, valve }));
 */
export function pull<T>(source: Pullable<T>, valve: Valve): Observable<T> {
  const open = readerFactory(source);
  check('pull', 'valve', valve, aValve);
  return new Observable(subscriber => new Pump(open(), valve, subscriber).start());
}

/**
 * `'ready'` to read; `'in the source'` while its `read` is on the stack; `'busy'` until that item has been emitted;
 * `'finished'` once the source has ended or failed by itself.
 */
type PumpState = 'ready' | 'in the source' | 'busy' | 'finished';

/** Moves items from a reader to a subscriber, one at a time, while the valve is open. */
class Pump<T> {
  #state: PumpState = 'ready';
  #isValveOpen = false;
  #stopWatching: Cancel = ignore;
  readonly #context = currentContext();
  readonly #reenter: (action: () => void) => void;
  readonly #reader: Reader<T>;
  readonly #valve: Valve;
  readonly #subscriber: Subscriber<T>;

  constructor(reader: Reader<T>, valve: Valve, subscriber: Subscriber<T>) {
    this.#reader = reader;
    this.#valve = valve;
    this.#subscriber = subscriber;
    this.#reenter = valve[REENTER]();
  }

  start(): void {
    const subscriber = this.#subscriber;
    const mayBeInsideTask = this.#valve.backlog > 0;
    // The subscriber has left, so a failure to close has nobody to go to.
    subscriber.add(() => void this.#close().catch(ignore));
    subscriber.add(() => this.#stopWatching());
    subscriber.add(this.#valve.open$.subscribe(isOpen => this.#onValve(isOpen, mayBeInsideTask)));
  }

  #onValve(isOpen: boolean, mayBeInsideTask: boolean): void {
    const subscriber = this.#subscriber;
    this.#isValveOpen = isOpen;
    this.#stopWatching();
    if (isOpen) {
      // Whoever opens the valve may be another of its users.
      runIn(this.#context, () => this.#reenter(() => this.#readWhileOpen()));
    } else if (mayBeInsideTask && !subscriber.closed) {
      this.#stopWatching = watchForStall(this.#valve, error => subscriber.error(error));
    }
  }

  #readWhileOpen(): void {
    try {
      while (this.#isValveOpen && this.#state === 'ready' && !this.#subscriber.closed) this.#read();
    } catch (error) {
      this.#fail(error);
    }
  }

  #read(): void {
    this.#state = 'in the source';
    const step = this.#reader.read();
    this.#state = 'busy';
    if (isThenable(step)) Promise.resolve(step).then(this.#resume).catch(this.#fail);
    else this.#deliver(step);
  }

  #deliver(step: Step<T>): void {
    if (step.done) {
      this.#state = 'finished';
      this.#subscriber.complete();
    } else {
      this.#subscriber.next(step.value as T);
      this.#state = 'ready';
    }
  }

  readonly #resume = (step: Step<T>): void =>
    this.#reenter(() => {
      this.#deliver(step);
      this.#readWhileOpen();
    });

  readonly #fail = (error: unknown): void => {
    this.#state = 'finished';
    this.#reenter(() => this.#subscriber.error(error));
  };

  async #close(): Promise<void> {
    // A generator cannot be closed while it runs.
    if (this.#state === 'in the source') await Promise.resolve();
    await this.#reader.close(this.#state === 'finished');
  }
}
