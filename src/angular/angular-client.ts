import { HttpErrorResponse, HttpResponse, type HttpEvent, type HttpHandlerFn } from '@angular/common/http';
import {
  catchError,
  concatMap,
  defer,
  finalize,
  of,
  tap,
  throwError,
  type Observable,
  type ObservableInput,
  type Subscriber,
} from 'rxjs';
import type { AttemptReport, Client } from '../http/exchange/exchange.js';
import type { Reply } from '../http/reply.js';
import { andThen, type Awaitable } from '../support/and-then.js';
import type { Clock } from '../support/clock.js';
import { isThenable } from '../support/is-thenable.js';
import type { Chain } from './each-attempt.js';
import { copyOf, isTimeout, replyOf, timeoutError, type CalledRequest } from './http-messages.js';

type Event = HttpEvent<unknown>;

/** What `shouldRetry` is shown in Angular: the response, or the error. */
export type Result = HttpResponse<unknown> | HttpErrorResponse | Error;

/** Makes the attempts of one subscription to a request. */
export class AngularClient implements Client<Result, Event> {
  sendAtExit?: () => Observable<Event>;
  /** Set once the caller could have changed the body. */
  isLate = false;
  #isAnswered = false;

  constructor(
    readonly called: CalledRequest,
    readonly handler: HttpHandlerFn,
    readonly eachAttempt: Chain,
    readonly clock: Clock,
    readonly subscriber: Subscriber<Event>,
  ) {}

  get isAnswered(): boolean {
    return this.#isAnswered;
  }

  send(attempt: AttemptReport<Result>): Observable<Event> {
    const { called, clock, subscriber } = this;
    const { timeout } = called.original as { timeout?: number };
    const sentAt = clock.now();
    const end = (): void => {
      attempt.end();
      // Angular's `timeout` starts again with each attempt, so the first one's deadline is kept for the others.
      if (!timeout || attempt.task.attempt > 1 || this.#isAnswered || subscriber.closed) return;
      const left = Math.max(0, sentAt + timeout - clock.now());
      subscriber.add(clock.after(left, () => subscriber.error(timeoutError(called.original)), 'deadline'));
    };
    // A URL that `eachAttempt` has changed must not be taken for a redirect.
    let sent = called.original;
    const handle = this.eachAttempt(request => this.handler((sent = request)));
    const events = defer(() => handle(this.isLate ? called.restore() : called.original));
    return judged(events, attempt, answer => replyOf(answer, sent, called.urlOf(sent))).pipe(finalize(end));
  }

  copy(refusal: Reply): Observable<Event> {
    return throwError(() => copyOf(refusal));
  }

  giveBack(result: Result): Observable<Event> {
    return result instanceof HttpResponse ? of(result) : throwError(() => result);
  }

  next(event: Event): void {
    this.#isAnswered ||= event instanceof HttpResponse;
    this.subscriber.next(event);
  }

  error(error: unknown): void {
    this.subscriber.error(error);
  }

  complete(): void {
    this.subscriber.complete();
  }
}

/** The events of one attempt, which fails if it is to be made again. */
function judged(
  events: Observable<Event>,
  attempt: AttemptReport<Result>,
  asReply: (answer: HttpResponse<unknown> | HttpErrorResponse) => Reply,
): Observable<Event> {
  const onResponse = (response: HttpResponse<unknown>): Awaitable<Event> =>
    andThen(attempt.onReply(asReply(response), response), isDiscarded => {
      if (isDiscarded) throw new Error(`throttleInterceptor: discarded a response with status ${response.status}`);
      return response;
    });
  const onError = (error: unknown): Awaitable<never> => {
    const rethrow = (): never => {
      throw error;
    };
    if (!(error instanceof HttpErrorResponse) || isTimeout(error)) return rethrow();
    if (error.status === 0) return andThen(attempt.onError(error, true), rethrow);
    return andThen(attempt.onReply(asReply(error), error), rethrow);
  };
  return events.pipe(
    tap(event => 'partialText' in event && event.partialText && attempt.onPartialAnswer()),
    catchError((error: unknown) => inputOf(onError(error))),
    concatMap(event => inputOf(event instanceof HttpResponse ? onResponse(event) : event)),
  );
}

function inputOf<T>(value: Awaitable<T>): ObservableInput<T> {
  return isThenable(value) ? value : of(value);
}
