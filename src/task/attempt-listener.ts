import type { Observable } from 'rxjs';
import { runIn } from '../support/context.js';
import { isolate } from '../support/isolate.js';
import { BaseListener } from '../support/listener.js';
import type { Attempt } from './attempt.js';
import { NO_VALUE, type Call } from './call.js';

type OnValue<Subject> = (subject: Subject, value: unknown) => void;
type OnEnd<Subject> = (call: Call<Subject>, attempt: Attempt, hasFailed: boolean, result: unknown) => void;

/**
 * Subscribes to the observable of one attempt. It reports in the call's context, since an observable calls back in any.
 * It reports the end after the teardown, so that whatever follows the attempt cannot overlap it.
 */
export class AttemptListener<Subject> extends BaseListener<unknown> {
  #failure: { error: unknown } | undefined;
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

  override listenTo(source: Observable<unknown>): void {
    super.listenTo(source);
    this.#hasTeardown = true;
    if (this.closed) this.#end(runIn);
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
    this.#end(runIn);
  }

  protected onNext(value: unknown): void {
    const call = this.#call;
    if (call.attempt === this.#attempt && !call.cancelled) runIn(call.context, this.#onValue, call.subject, value);
  }

  protected onError(error: unknown): void {
    this.#failure = { error };
  }

  #end(run: typeof isolate): void {
    if (!this.#hasTeardown) return;
    const failure = this.#failure;
    run(this.#call.context, this.#onEnd, this.#call, this.#attempt, !!failure, failure ? failure.error : NO_VALUE);
  }
}
