import { from, throwError, type ObservableInput, type Observer, type Unsubscribable } from 'rxjs';
import { insideTask, outsideTask, prepareCall, type Caller, type Prepared } from '../../limiter/adapters.js';
import type { CallOptions as Call } from '../../limiter/calls/options.js';
import { andThen, type Awaitable } from '../../support/and-then.js';
import type { Cancel } from '../../support/clock.js';
import { runIn } from '../../support/context.js';
import { currentContext } from '../../support/current-context.js';
import { TaskTimeoutError } from '../../support/errors/task-timeout-error.js';
import type { Hearing, HeldTurn, Holder } from '../../task/call.js';
import type { Task } from '../../task/task.js';
import { adviceOf, deservesRetry } from '../headers/advice.js';
import type { Pacer } from '../pacing/pacer.js';
import type { Flight, Ticket } from '../pacing/ticket.js';
import type { Reply } from '../reply.js';
import { canBeOvertaken, isIdempotent, type HttpRequest } from '../request.js';
import { heedAnswer, heedRefusal, isTooLong, type Trip } from './heed.js';
import { Judge, type Ending } from './judge.js';
import { onPageExit } from './page-exit.js';
import type { Policy, Retries } from './policy.js';
import type { Write } from './writes.js';

/** What a client tells of one attempt. Where the answer is true, the attempt must fail, and another may follow. */
export interface AttemptReport<Result> {
  readonly task: Task;
  onReply(reply: Reply, response: Result, lend?: Ending<Result>['lend']): Awaitable<boolean>;
  onError(error: Result, isTransient: boolean): Awaitable<boolean>;
  /** The caller has been given part of the answer, so no other attempt may follow. */
  onPartialAnswer(): void;
  /** Must come before the limiter frees the slot, however the attempt ends. */
  readonly end: () => void;
}

/** What `fetch` and `HttpClient` each do in their own way. It passes on to the caller what it observes. */
export interface Client<Result, T> extends Observer<T> {
  /** Whether its caller hears through a promise. */
  readonly isAwaited?: boolean;
  send(attempt: AttemptReport<Result>): ObservableInput<T>;
  /** Makes this request's answer from a refusal. */
  copy(refusal: Reply): ObservableInput<T>;
  /** Gives the caller the response of the last attempt after all. Needed only where `canBeOvertaken`. */
  giveBack(response: Result): ObservableInput<T>;
  /** For a `keepalive` request: sends it outside the limiter, as the page goes. */
  readonly sendAtExit?: () => ObservableInput<T>;
}

/** Fewer than wait when an operator sends ten writes at a time. */
const LONG_QUEUE = 8;

/**
 * ```text
 * unsent → sending → final
 *            ↑  ↓
 *          retrying
 * ```
 * `retrying` keeps the failure that the caller gets if the retry is called off.
 */
type State<T> =
  | { readonly name: 'unsent' | 'sending' | 'final' }
  | { readonly name: 'retrying'; readonly delay: number; readonly failure: () => ObservableInput<T> };

/** The wait before the next attempt, or `undefined` when there is to be none. */
type Delay = Awaitable<number | undefined>;

/** Takes a request through the limiter, attempt by attempt. Very many may wait, so each is one object until its turn. */
export class Exchange<Result, T> implements Caller, Holder {
  #state: State<T> = { name: 'unsent' };
  #attempts = 0;
  /** Whether its time at the limiter and the pacer is over. */
  #hasLeft = false;
  #prepared: Prepared | undefined;
  #ignoreExit: Cancel | undefined;
  #otherAnswer: Unsubscribable | undefined;
  #madeJudge: Judge<Result> | undefined;
  readonly #context = currentContext();
  readonly #retries: Retries;
  readonly #pacer: Pacer;
  readonly #ticket: Ticket;
  /** Under `orderWrites`, a PUT, PATCH or DELETE has a record, and any other write a number. */
  #write: Write | undefined;
  readonly #number: number | undefined;

  constructor(
    readonly policy: Policy<Result>,
    readonly request: HttpRequest,
    readonly call: Call,
    readonly client: Client<Result, T>,
  ) {
    this.#retries = policy.retriesOf(call);
    const isOrdered = policy.isOrderedWrite(request);
    this.#pacer = policy.pacerOf(request, call);
    this.#ticket = this.#pacer.enter(request, policy, refusal => this.#answerWith(() => client.copy(refusal)));
    if (isOrdered && canBeOvertaken(request)) this.#write = policy.shared.writes.begin(request, this);
    else if (isOrdered) this.#number = policy.shared.writes.takeNumber();
  }

  begin(): void {
    const { policy, client, call } = this;
    policy.warnIfNested();
    try {
      const refusal = call.signal?.aborted ? undefined : this.#pacer.refusalFor(this.#ticket);
      if (refusal) return this.#ticket.turnAway(refusal);
      const own = { keepsPlace: true, holder: this, retry: this.#retry, shownAs: this };
      this.#prepared = prepareCall(policy.limiter, this, { ...call, key: this.#pacer.key }, own);
    } catch (error) {
      return this.reject(error);
    }
    this.#prepared?.start();
    if (client.sendAtExit) this.#sendAtExit(client.sendAtExit);
    if (this.#state.name === 'unsent') this.#write?.noteDelayed();
  }

  unsubscribe(): void {
    this.#leave();
    this.#otherAnswer?.unsubscribe();
    this.#write?.end();
    this.#write = undefined;
  }

  // As the limiter sees it.

  get label(): string {
    return `${this.request.method.toUpperCase()} ${this.request.url.pathname}`;
  }

  get hearing(): Hearing {
    return this.call.signal ? 'abortable' : this.client.isAwaited ? 'awaited' : 'at once';
  }

  readonly work = (task: Task): ObservableInput<T> => this.client.send(this.#start(task));

  readonly #retry = (error: unknown): Delay =>
    andThen(this.#goesOn(error), again => (again && this.#state.name === 'retrying' ? this.#state.delay : undefined));

  next(value: unknown): void {
    outsideTask(() => this.client.next(value as T));
  }

  resolve(): void {
    outsideTask(() => (this.client.complete(), this.unsubscribe()));
  }

  reject(error: unknown): void {
    outsideTask(() => (this.client.error(error), this.unsubscribe()));
  }

  holdsBack(): boolean {
    return !!this.#write?.mustWait || this.#pacer.holdsBack(this.#ticket);
  }

  onHeld(turn: HeldTurn): void {
    if (!this.#write?.mustWait) return this.#pacer.hold(this.#ticket, turn);
    const { unsent } = this.#write.resource;
    this.#write.hold(() => {
      // If the rate would hold it anyway, the order has cost nothing.
      const isCostly = unsent.size >= LONG_QUEUE && this.policy.limiter.stats(this.#pacer.key).nextStartIn === 0;
      if (isCostly) this.policy.noteCostOfOrder();
      turn.recall();
    });
    this.#pacer.standAside(this.#ticket);
  }

  // Inside.

  get #judge(): Judge<Result> {
    return (this.#madeJudge ??= new Judge(this.policy, this.#retries, () => this.#isRepeatable));
  }

  get #isRepeatable(): boolean {
    return this.request.isRepeatable && this.#state.name === 'sending' && !this.#write?.isOvertaken;
  }

  #noteSent(): void {
    this.#write?.noteSent();
    if (this.#number) this.policy.shared.writes.noteSent(this.request, this.#number);
  }

  #wantsRetry(ending: Ending<Result>, isDeserved: boolean): Awaitable<boolean> {
    const wouldRepeat = isDeserved && this.request.isRepeatable && this.#attempts <= this.#retries.count;
    if (wouldRepeat && this.#write?.isOvertaken) this.policy.noteCostOfOrder();
    return insideTask(this.policy.limiter, () => this.#judge.wantsRetry(ending, isDeserved));
  }

  #start(task: Task): AttemptReport<Result> {
    const pacer = this.#pacer;
    const flight = pacer.depart(this.#ticket);
    let hasEnded = false;
    this.#state = { name: 'sending' };
    this.#attempts++;
    this.#judge.countAttempt();
    this.#noteSent();
    // What comes of an attempt that was cancelled or timed out is of no use.
    const judge = (findDelay: () => Delay, failure: () => ObservableInput<T>): Awaitable<boolean> =>
      hasEnded || andThen(findDelay(), delay => hasEnded || this.#conclude(delay, failure));

    return {
      task,
      onReply: (reply, result, lend) =>
        judge(
          () => this.#afterReply({ result, lend }, this.#tripOf(flight, reply)),
          () => this.client.giveBack(result),
        ),
      onError: (error, isTransient) =>
        judge(
          () => (pacer.land(flight, 'failed'), this.#afterError(error, isTransient)),
          () => throwError(() => error as Error),
        ),
      onPartialAnswer: () => (this.#state = { name: 'final' }),
      end: () => {
        if (hasEnded) return;
        hasEnded = true;
        this.#write?.noteAnswered();
        if (!this.#hasLeft && this.#state.name !== 'final') pacer.wait(this.#ticket);
        pacer.land(flight, 'cancelled');
      },
    };
  }

  #tripOf(flight: Flight, reply: Reply): Trip {
    const trip = { flight, reply, advice: adviceOf(reply), pacer: this.#pacer };
    if (!reply.redirectedTo) return trip;
    const { method, headers, body, isRepeatable } = this.request;
    const arrived = { url: reply.redirectedTo, method, headers, body, isRepeatable };
    const pacer = this.policy.pacerOf(arrived, this.call);
    return pacer === this.#pacer ? trip : { ...trip, elsewhere: { pacer, traits: pacer.traitsOf(arrived) } };
  }

  #afterError(result: Result, isTransient: boolean): Delay {
    const isWanted = this.#wantsRetry({ result }, isTransient && isIdempotent(this.request.method));
    return andThen(isWanted, again => (again ? this.#judge.delayAfter(result) : undefined));
  }

  #afterReply(ending: Ending<Result>, trip: Trip): Delay {
    const { reply, advice } = trip;
    const isDeserved = deservesRetry(reply, advice, isIdempotent(this.request.method));
    if (advice.isRefusal) return this.#afterRefusal(ending, trip, isDeserved);
    const { controls, shared, maxRetryAfter } = this.policy;
    // Nothing may start between the news and the pause that it brings.
    controls.atomically(() => heedAnswer(trip, shared.cacheAge, controls.clock.now()));
    if (isTooLong(trip) && reply.status >= 400) return undefined;
    const least = Math.min(advice.wait ?? 0, maxRetryAfter);
    return andThen(this.#wantsRetry(ending, isDeserved), again =>
      again ? andThen(this.#judge.delayAfter(ending.result), (delay = 0) => Math.max(delay, least)) : undefined,
    );
  }

  #afterRefusal(ending: Ending<Result>, trip: Trip, isDeserved: boolean): Delay {
    const { flight, advice, pacer, elsewhere } = trip;
    const { learns, maxReset, controls } = this.policy;
    const judge = this.#judge;
    if (flight.scouted.length > 0) judge.spareAttempt();
    let heeded!: ReturnType<typeof heedRefusal>;
    controls.atomically(() => (heeded = heedRefusal(trip, () => judge.ownDelayAfter(ending.result))));
    if (isTooLong(trip)) return undefined;

    if (learns && advice.wait === undefined && heeded.pause.hasRecovered) judge.spareGuess();
    const isAsked = isDeserved && judge.mayRepeat;
    const isOutage = !judge.mayRepeat && !elsewhere && controls.clock.now() - heeded.pause.streakBeganAt > maxReset;
    return andThen(heeded.duration, duration =>
      andThen(this.#wantsRetry(ending, isDeserved), again => {
        // Short waits have added up to one that is too long, and those behind must not each sit through them again.
        if (isOutage) pacer.refuseWith(heeded.pause, trip, duration + this.#ticket.longestWait);
        // In its own key's line, the pause is wait enough.
        if (again) return elsewhere ? duration : 0;
        // The backoff was only our guess, and the user knows that waiting will not help.
        if (isAsked && advice.wait === undefined) (elsewhere?.pacer ?? pacer).withdraw(heeded.pause);
        return undefined;
      }),
    );
  }

  /** Says whether there is to be another attempt. */
  #conclude(delay: number | undefined, failure: () => ObservableInput<T>): boolean {
    if (delay !== undefined && this.#write?.isOvertaken) this.policy.noteCostOfOrder();
    const goesOn = delay !== undefined && this.#isRepeatable && !this.#pacer.isShutOut(this.#ticket);
    this.#state = goesOn ? { name: 'retrying', delay, failure } : { name: 'final' };
    this.#write?.noteAnswered();
    return goesOn;
  }

  /** A timeout is the one failure that the limiter sees and the client does not. */
  #goesOn(error: unknown): Awaitable<boolean> {
    if (this.#state.name !== 'sending') return this.#state.name === 'retrying';
    if (!(error instanceof TaskTimeoutError)) return false;
    return andThen(this.#afterError(error as Result, true), delay =>
      this.#conclude(delay, () => throwError(() => error)),
    );
  }

  onOvertaken(): void {
    const state = this.#state;
    if (state.name !== 'retrying') return;
    this.policy.noteCostOfOrder();
    this.#answerWith(state.failure);
  }

  #sendAtExit(send: () => ObservableInput<T>): void {
    const sendIfUnsent = (): void => {
      if (this.#state.name === 'unsent') this.#answerWith(() => (this.#noteSent(), send()));
    };
    this.#ignoreExit = onPageExit(sendIfUnsent);
    if (this.#hasLeft) this.#ignoreExit();
  }

  /** Leaves the limiter, and answers the caller in another way. */
  #answerWith(answer: () => ObservableInput<T>): void {
    if (this.#hasLeft) return;
    const observer = { next: this.next.bind(this), error: this.reject.bind(this), complete: this.resolve.bind(this) };
    this.#state = { name: 'final' };
    this.#leave();
    this.#otherAnswer = runIn(this.#context, () => from(answer()).subscribe(observer));
  }

  #leave(): void {
    if (this.#hasLeft) return;
    this.#hasLeft = true;
    this.#pacer.leave(this.#ticket);
    this.#prepared?.leave();
    this.#ignoreExit?.();
  }
}
