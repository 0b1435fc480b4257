import { Observable } from 'rxjs';
import type { Cancel } from '../../support/clock.js';
import { currentContext } from '../../support/current-context.js';
import { Runner, type Owner, type RunPolicy } from '../../task/runner.js';
import type { Dispatcher } from '../scheduling/dispatcher.js';
import { holdFor } from '../scheduling/steering.js';
import { watchAbort } from './abort-watch.js';
import { promises, shielded, streams, type Caller, type Handle, type Work } from './caller.js';
import { Dedupe } from './dedupe.js';
import { permitOf, type Permit } from './held-permit.js';
import type { CheckedOptions } from './options.js';

type Defaults = Pick<RunPolicy, 'timeout' | 'retry'>;

/** Is given the ways to leave a call and to stop heeding its signal, before any work begins. */
type Keep = (leave: Cancel, unwatch?: Cancel) => void;

/** Makes the calls of `run`, `schedule` and `acquire`, with their signals and dedupe ids. */
export class Calls {
  #defaults: Defaults = {};
  /** For the commonest calls: promises with no timeout or retry of their own. */
  #usual: Runner<Caller> | undefined;
  /** Unset once the limiter is closed, so that nobody joins a call that it accepted before. */
  #dedupe: Dedupe | undefined = new Dedupe();
  readonly #gate: Dispatcher;

  constructor(gate: Dispatcher) {
    this.#gate = gate;
  }

  configure(defaults: Defaults): void {
    this.#defaults = defaults;
    this.#usual = undefined;
  }

  close(): void {
    this.#dedupe = undefined;
  }

  run(work: Work, options: CheckedOptions): Promise<unknown> {
    const isUsual = !options.timeout && !options.retry && !options.keepsPlace;
    const runner = (isUsual && this.#usual) || this.#runner('Limiter.run', promises, options);
    if (isUsual) this.#usual = runner;
    return new Promise((resolve, reject) => this.#make(runner, options, { work, resolve, reject }));
  }

  schedule(work: Work, options: CheckedOptions): Observable<unknown> {
    return new Observable(subscriber => {
      const caller: Caller = {
        work,
        next: value => subscriber.next(value),
        resolve: () => subscriber.complete(),
        reject: error => subscriber.error(error),
      };
      this.#make(this.#runner('Limiter.schedule', streams, options), options, caller, leave => subscriber.add(leave));
    });
  }

  /** The caller is answered as the work starts, and the work lasts until the permit is released. */
  acquire(options: CheckedOptions): Promise<Permit> {
    return new Promise((resolve, reject) => {
      let ignoreSignal: Cancel | undefined;
      const hold = new Observable<never>(held => {
        ignoreSignal?.();
        resolve(permitOf(() => held.complete()));
      });
      const runner = this.#runner('Limiter.acquire', streams, options, {});
      const caller = { work: () => hold, resolve: () => undefined, reject };
      this.#make(runner, options, caller, (_leave, unwatch) => (ignoreSignal = unwatch));
    });
  }

  #runner(name: string, owner: Owner<Caller>, options: CheckedOptions, defaults = this.#defaults): Runner<Caller> {
    const { timeout = defaults.timeout, retry = defaults.retry, keepsPlace } = options;
    return new Runner(this.#gate.clock, { name, gate: this.#gate, timeout, retry, keepsPlace }, owner);
  }

  #make(runner: Runner<Caller>, options: CheckedOptions, caller: Caller, keep?: Keep): void {
    if (keep || options.signal || options.dedupe !== undefined) this.#makeLeavable(runner, options, caller, keep);
    else runner.submit(runner.callFor(caller, options));
  }

  #makeLeavable(runner: Runner<Caller>, options: CheckedOptions, given: Caller, keep?: Keep): void {
    const { signal, dedupe } = options;
    if (signal?.aborted) return given.reject(signal.reason);
    const onEnd = (): void => {
      unwatch?.();
      // A handler of this promise, or of a `Promise.all` of it, may abort the calls that wait with the same signal.
      if (signal && !keep) holdFor(this.#gate, 3);
    };
    const caller = signal || dedupe !== undefined ? shielded(given, currentContext(), onEnd) : given;

    const makeCall = (subject: Caller): Handle => {
      const call = runner.callFor(subject, options);
      return { start: () => runner.submit(call), leave: reason => runner.cancel(call, reason) };
    };
    const handle = (dedupe !== undefined && this.#dedupe?.join(dedupe, caller, makeCall)) || makeCall(caller);
    const leave = (): void => {
      unwatch?.();
      handle.leave(signal?.reason);
    };
    const unwatch: Cancel | undefined =
      signal &&
      watchAbort(signal, this.#gate, () => {
        caller.reject(signal.reason);
        leave();
      });
    keep?.(leave, unwatch);
    handle.start();
  }
}
