import type { Clock } from '../support/clock.js';
import type { AttemptReport, Client } from './exchange/exchange.js';
import type { FetchArguments } from './fetch-arguments.js';
import { followSignal } from './follow-signal.js';
import { needsBody } from './headers/advice.js';
import { keepWith } from './keep-with.js';
import { lend } from './lend.js';
import type { Reply } from './reply.js';
import { canBeOvertaken } from './request.js';
import { bodyOwner, copyOf, peek, release, replyOf } from './responses.js';
import { watchBody } from './watch-body.js';

type Result = Response | Error;

/** Makes the attempts of one call. */
export class FetchClient implements Client<Result, Response> {
  readonly isAwaited = true;
  sendAtExit?: () => Promise<Response>;
  /** A write's failed response stays readable until its retry goes out, in case that is called off. */
  #kept: Response | undefined;

  /** If it `holdsBody`, the caller gets the response early, and the attempt lasts until the body is over. */
  constructor(
    readonly args: FetchArguments,
    readonly signal: AbortSignal | undefined,
    readonly clock: Clock,
    readonly holdsBody: boolean,
    readonly next: (response: Response) => void,
    readonly reject: (error: unknown) => void,
  ) {}

  async send(attempt: AttemptReport<Result>): Promise<Response> {
    const { holdsBody, clock } = this;
    attempt.task.signal.addEventListener('abort', attempt.end);
    this.#releaseKept();
    try {
      const response = await this.#tryOnce(attempt);
      if (holdsBody) await new Promise<void>(onEnd => this.next(watchBody(response, clock, onEnd)));
      return response;
    } finally {
      attempt.end();
    }
  }

  copy(refusal: Reply): Response[] {
    return [copyOf(refusal)];
  }

  giveBack(response: Result): Response[] {
    this.#kept = undefined;
    return [response as Response];
  }

  error(error: unknown): void {
    this.reject(error);
    this.#releaseKept();
  }

  complete(): void {
    this.#releaseKept();
  }

  #releaseKept(): void {
    if (this.#kept) release(this.#kept);
    this.#kept = undefined;
  }

  /** Gives the response if the caller is to have it, and otherwise throws. */
  async #tryOnce(attempt: AttemptReport<Result>): Promise<Response> {
    const { args, signal, clock } = this;
    const { task } = attempt;
    const mayKeep = canBeOvertaken(args);
    let isKept = false;
    // The task's signal passes the caller's on only until the task ends, and the body may be read after that.
    const controller = signal || mayKeep ? new AbortController() : undefined;
    if (controller) task.signal.addEventListener('abort', () => isKept || controller.abort(task.signal.reason));

    let response: Response;
    try {
      response = await args.send(task.attempt, (controller ?? task).signal);
    } catch (error) {
      await attempt.onError(error as Error, args.isTransient(error));
      throw error;
    }

    if (signal && controller && bodyOwner(response)) {
      followSignal(signal, controller);
      keepWith(bodyOwner(response), controller, args.request);
    }
    isKept = mayKeep && !task.signal.aborted;
    if (isKept) this.#kept = response;
    try {
      let reply = replyOf(response, args.url);
      if (needsBody(reply)) reply = { ...reply, body: await peek(reply, clock) };
      const isDiscarded = await attempt.onReply(reply, response, use => lend(response, use));
      if (isDiscarded) throw new Error(`throttledFetch: discarded a response with status ${response.status}`);
    } catch (error) {
      if (!isKept) release(response);
      throw error;
    }
    isKept = false;
    this.#kept = undefined;
    return response;
  }
}
