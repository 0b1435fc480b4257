import { aDuration, aFinite, aPositive, checkOptions, type Schema } from '../support/checks.js';
import type { Cancel, Clock } from '../support/clock.js';
import type { Gate, Terms } from '../task/gate.js';
import { retryPolicy, type RetryOptions } from '../task/retry.js';
import { watchAbort } from './abort-watch.js';
import type { Caller, CallPolicy, Execution, Work } from './execution.js';
import { SharedExecutions } from './shared-executions.js';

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
  readonly #shared = new SharedExecutions();
  readonly #gate: Gate;
  readonly #plain: CallPolicy;
  readonly #timed: CallPolicy;

  constructor(gate: Gate, clock: Clock) {
    this.#gate = gate;
    this.#plain = { clock, gate, timeout: undefined, retry: undefined, takesTask: false, resuming: { count: 0 } };
    this.#timed = { ...this.#plain, takesTask: true };
  }

  /** Throws if the options are bad. */
  policyFor(where: string, work: Work, call: Call | undefined): CallPolicy {
    const policy = work.length > 0 ? this.#timed : this.#plain;
    if (call === undefined) return policy;
    checkOptions(where, call, schema);
    return { ...policy, timeout: call.timeout, retry: retryPolicy(where, call.retry) };
  }

  /** `keep` is given the way to leave before any work begins. */
  begin(call: Call, caller: Caller, create: (caller: Caller) => Execution, keep?: (leave: Cancel) => void): void {
    const { signal, dedupe } = call;
    if (signal?.aborted) return caller.reject(signal.reason);

    const unwatch =
      signal &&
      watchAbort(signal, this.#gate, () => {
        caller.reject(signal.reason);
        leave();
      });
    const watched = unwatch ? afterwards(caller, unwatch) : caller;
    const seat = dedupe === undefined ? create(watched) : this.#shared.join(dedupe, watched, create);
    const leave = (): void => {
      unwatch?.();
      seat.cancel(signal?.reason);
    };
    keep?.(leave);
    seat.start(call);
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
