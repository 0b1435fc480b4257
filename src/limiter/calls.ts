import { aDuration, aFinite, aFunction, aPositive, check, checkOptions, type Schema } from '../support/checks.js';
import type { Cancel } from '../support/clock.js';
import type { Terms } from '../task/gate.js';
import { retryPolicy, type RetryOptions } from '../task/retry.js';
import { cancel } from '../task/runner.js';
import { watchAbort } from './abort-watch.js';
import type { Dispatcher } from './dispatcher.js';
import { Execution, Executor, type Caller, type Work } from './executor.js';
import { Resumer } from './resumer.js';
import { SharedExecutions, type Seat } from './shared-executions.js';

/** The options of one call to a limiter. */
export interface Call extends Terms {
  /** Aborting it rejects the call with its reason, waiting or running, and aborts `task.signal`. */
  signal?: AbortSignal;
  /** Fails an attempt with `TaskTimeoutError` this long after its start, and frees its slot. Default: none. */
  timeout?: number;
  /** How often a failed task is tried again. Each attempt takes a permit of its own. Default 0. */
  retry?: number | RetryOptions;
  /** Calls with an equal id share one waiting or running execution, under the first one's options. */
  dedupe?: unknown;
}

// `weight` is missing on purpose: it is data, and a bad one fails its call instead of throwing.
const schema: Schema = {
  priority: aFinite,
  maxWait: aDuration,
  timeout: aPositive,
  signal: ['object', 'an AbortSignal', (value: object) => 'aborted' in value && 'addEventListener' in value],
};

/** Turns calls into executions, with their signals and dedupe ids. */
export class Calls {
  readonly #resumer = new Resumer();
  readonly #shared = new SharedExecutions();
  /** For the commonest calls, promises with no timeout or retry: whose work takes no `task`, and whose work does. */
  readonly #common: [Executor, Executor];
  readonly #dispatcher: Dispatcher;

  constructor(dispatcher: Dispatcher) {
    const common = (takesTask: boolean): Executor => new Executor(dispatcher, { takesTask }, this.#resumer);
    this.#dispatcher = dispatcher;
    this.#common = [common(false), common(true)];
  }

  /** Throws if the arguments are bad. */
  executorFor(where: string, work: Work, call: Call | undefined, isPromise: boolean): Executor {
    if (typeof work !== 'function') check(where, 'work', work, aFunction);
    const takesTask = work.length > 0;
    if (call !== undefined) checkOptions(where, call, schema);
    if (isPromise && call?.timeout === undefined && call?.retry === undefined) return this.#common[takesTask ? 1 : 0];
    const policy = { takesTask, timeout: call?.timeout, retry: retryPolicy(where, call?.retry) };
    return new Executor(this.#dispatcher, policy, isPromise ? this.#resumer : undefined);
  }

  /** For a promise call that `BareRuns` has room for. The promise through which it resumes is also its result. */
  runBare(runs: Executor, work: Work): Promise<unknown> {
    const execution = new Execution(runs, work);
    const result = this.#resumer.suspend(execution);
    this.#dispatcher.bare.add(execution);
    return result;
  }

  /** `keep` is given the ways to leave and to stop heeding the signal, before any work begins. */
  begin(
    runs: Executor,
    work: Work,
    call: Call,
    caller: Caller,
    keep?: (leave: Cancel, unwatch?: Cancel) => void,
  ): void {
    const { signal, dedupe } = call;
    if (signal?.aborted) return caller.reject(signal.reason);

    const seatOf = (owner: Caller): Seat => {
      const execution = new Execution(runs, work, owner);
      return { start: () => runs.start(execution, call), leave: reason => cancel(execution, reason) };
    };
    const leave = (): void => {
      unwatch?.();
      seat.leave(signal?.reason);
    };
    const unwatch =
      signal &&
      watchAbort(signal, this.#dispatcher, () => {
        caller.reject(signal.reason);
        leave();
      });
    const watched = unwatch ? afterwards(caller, unwatch) : caller;
    const seat = dedupe === undefined ? seatOf(watched) : this.#shared.join(dedupe, watched, seatOf);
    keep?.(leave, unwatch);
    seat.start();
  }
}

/** The same caller, with a clean-up before either ending. */
function afterwards({ next, resolve, reject }: Caller, cleanUp: () => void): Caller {
  return {
    next,
    resolve: value => {
      cleanUp();
      resolve(value);
    },
    reject: error => {
      cleanUp();
      reject(error);
    },
  };
}
