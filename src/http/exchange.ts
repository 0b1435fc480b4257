import { from, Observable, Subscription, type ObservableInput, type Subscriber } from 'rxjs';
import { controlsOf, withOwnOptions } from '../limiter/adapters.js';
import type { CallOptions as Call } from '../limiter/calls/options.js';
import { andThen, type Awaitable } from '../support/and-then.js';
import { runIn } from '../support/context.js';
import { currentContext } from '../support/current-context.js';
import { TaskTimeoutError } from '../support/errors/task-timeout-error.js';
import { warn } from '../support/warn.js';
import type { Task } from '../task/task.js';
import { Judge, type Delay, type Result } from './judge.js';
import type { Pacer, Waiter } from './pacer.js';
import type { HttpRequest, Policy } from './policy.js';
import type { Reply } from './reply.js';

/** What a client tells of one attempt. Where the answer is true, the attempt must fail, and another follows. */
export interface AttemptReport<Outcome> {
  readonly task: Task;
  onReply(reply: Reply, response: Outcome, lend?: Result<Outcome>['lend']): Awaitable<boolean>;
  onError(error: Outcome, isTransient: boolean): Awaitable<boolean>;
  /** Must come before the limiter frees the slot, however the attempt ends. */
  readonly end: () => void;
}

/** What `fetch` and `HttpClient` each do in their own way. */
export interface Client<Outcome, T> {
  /** Whether its caller hears through a promise. */
  readonly isAwaited?: boolean;
  send(attempt: AttemptReport<Outcome>): ObservableInput<T>;
  /** Makes this request's answer from another's refusal. */
  copy(refusal: Reply): ObservableInput<T>;
}

/** Takes a request through the limiter, attempt by attempt, for each subscriber. */
export function exchange<Outcome, T>(
  policy: Policy<Outcome>,
  request: HttpRequest,
  call: Call,
  client: Client<Outcome, T>,
): Observable<T> {
  return new Observable(subscriber => new Exchange(policy, request, call, client, subscriber).begin());
}

/** True while a caller hears from us, which may be inside the task of a request that was answered at once. */
let isDelivering = false;

function deliver(tell: () => void): void {
  const before = isDelivering;
  isDelivering = true;
  try {
    tell();
  } finally {
    isDelivering = before;
  }
}

class Exchange<Outcome, T> implements Waiter {
  readonly maxRetryAfter: number;
  /** Of the latest attempt, once it is judged. With no `delay` it was the last. */
  #verdict: { delay: number | undefined } | undefined;
  readonly #stay = new Subscription();
  readonly #context = currentContext();
  readonly #judge: Judge<Outcome>;
  readonly #pacer: Pacer;

  constructor(
    readonly policy: Policy<Outcome>,
    readonly request: HttpRequest,
    readonly call: Call,
    readonly client: Client<Outcome, T>,
    readonly subscriber: Subscriber<T>,
  ) {
    this.maxRetryAfter = policy.maxRetryAfter;
    this.#judge = new Judge(policy, request, policy.retriesOf(call));
    this.#pacer = this.#pacerOf(request.url);
  }

  begin(): void {
    const { policy, subscriber } = this;
    const pacer = this.#pacer;
    warnIfNested(policy);
    if (policy.learns) pacer.learn();
    subscriber.add(this.#stay);
    this.#stay.add(() => pacer.leave(this));
    pacer.join(this);
    const refusal = this.call.signal?.aborted ? undefined : pacer.refusalFor(this);
    if (refusal) return this.turnAway(refusal);

    const retry = {
      count: Infinity,
      when: (error: unknown, attempt: number) => this.#goesOn(error, attempt),
      delay: () => this.#verdict?.delay ?? 0,
    };
    const own = { keepsPlace: true, isAwaited: this.client.isAwaited || !!this.call.signal };
    const call = withOwnOptions({ ...this.call, key: pacer.key, retry }, own);
    const attempts = policy.limiter.schedule(task => this.client.send(this.#start(task)), call);
    this.#stay.add(
      attempts.subscribe({
        next: value => deliver(() => subscriber.next(value)),
        error: (error: unknown) => deliver(() => subscriber.error(error)),
        complete: () => deliver(() => subscriber.complete()),
      }),
    );
  }

  turnAway(refusal: Reply): void {
    if (this.#stay.closed) return;
    this.#stay.unsubscribe();
    runIn(this.#context, () => deliver(() => from(this.client.copy(refusal)).subscribe(this.subscriber)));
  }

  #start(task: Task): AttemptReport<Outcome> {
    const { attempt } = task;
    const pacer = this.#pacer;
    const flight = pacer.start(this);
    let hasEnded = false;
    this.#verdict = undefined;
    // What comes of an attempt that was cancelled or timed out is of no use.
    const judge = (findDelay: () => Delay): Awaitable<boolean> =>
      hasEnded || andThen(findDelay(), delay => hasEnded || this.#conclude(delay));

    return {
      task,
      onReply: (reply, outcome, lend) =>
        judge(() => {
          const answerer = reply.redirectedTo ? this.#pacerOf(reply.redirectedTo) : pacer;
          return this.#judge.afterReply({ attempt, outcome, lend }, reply, flight, pacer, answerer);
        }),
      onError: (outcome, isTransient) =>
        judge(() => {
          pacer.land(flight);
          return this.#judge.afterError({ attempt, outcome }, isTransient);
        }),
      end: () => {
        if (hasEnded) return;
        hasEnded = true;
        const isLast = this.#stay.closed || (this.#verdict && this.#verdict.delay === undefined);
        if (!isLast) pacer.join(this);
        pacer.end(flight);
      },
    };
  }

  #conclude(delay: number | undefined): boolean {
    this.#verdict = { delay: this.#pacer.refusalFor(this) ? undefined : delay };
    return this.#verdict.delay !== undefined;
  }

  /** A timeout is the one failure that the limiter sees and the client does not. */
  #goesOn(error: unknown, attempt: number): Awaitable<boolean> {
    if (this.#verdict) return this.#verdict.delay !== undefined;
    if (!(error instanceof TaskTimeoutError)) return false;
    const delay = this.#judge.afterError({ attempt, outcome: error as Outcome }, true);
    return andThen(delay, found => this.#conclude(found));
  }

  #pacerOf(url: URL): Pacer {
    return this.policy.pacers.open(this.call.key ?? this.policy.keyOf(url, this.request));
  }
}

function warnIfNested<Outcome>({ limiter, where }: Policy<Outcome>): void {
  if (!controlsOf(limiter).isInsideTask || isDelivering) return;
  warn(
    `${where} got a request from inside a task of the same limiter, as when an operator with { limiter } wraps the ` +
      'call. The request is charged twice, and waits for ever once such tasks hold every slot. Use the limiter in ' +
      'only one of the two places.',
  );
}
