import { Subscription, type Observable, type Observer } from 'rxjs';
import { runIn } from '../support/context.js';
import { isolate } from '../support/isolate.js';
import type { Attempt } from './attempt.js';
import { NO_VALUE, type Call } from './call.js';

type OnValue<Subject> = (subject: Subject, value: unknown) => void;
type OnEnd<Subject> = (call: Call<Subject>, attempt: Attempt, hasFailed: boolean, result: unknown) => void;

/**
 * Subscribes to the observable of one attempt. It reports in the call's context, since an observable calls back in any.
 * It reports the end after the teardown, so that whatever follows the attempt cannot overlap it.
 */
export class AttemptListener<Subject> extends Subscription implements Observer<unknown> {
  #error: unknown = NO_VALUE;
  #hasTeardown = false;
  readonly #call: Call<Subject>;
  readonly #attempt: Attempt;
  readonly #onValue: OnValue<Subject>;
  readonly #onEnd: OnEnd<Subject>;

  constructor(call: Call<Subject>, attempt: Attempt, onValue: OnValue<Subject>, onEnd: OnEnd<Subject>) {
    super();
    this.#call = call;
    this.#attempt = attempt;
    this.#onValue = onValue;
    this.#onEnd = onEnd;
  }

  listenTo(source: Observable<unknown>): void {
    this.add(source.subscribe(this));
    this.#hasTeardown = true;
    if (this.closed) this.#end();
  }

  next(value: unknown): void {
    const call = this.#call;
    if (this.closed || call.attempt !== this.#attempt || call.cancelled) return;
    runIn(call.context, this.#onValue, call.subject, value);
  }

  error(error: unknown): void {
    if (!this.closed) this.#error = error;
    this.unsubscribe();
  }

  complete(): void {
    this.unsubscribe();
  }

  override unsubscribe(): void {
    if (this.closed) return;
    try {
      super.unsubscribe();
    } catch (error) {
      // What the end throws must not hide this.
      this.#end(isolate);
      throw error;
    }
    this.#end();
  }

  #end(run: typeof isolate = runIn): void {
    if (!this.#hasTeardown) return;
    run(this.#call.context, this.#onEnd, this.#call, this.#attempt, this.#error !== NO_VALUE, this.#error);
  }
}
