import { Observable } from 'rxjs';
import type { Cancel } from '../../support/clock.js';
import { currentContext } from '../../support/current-context.js';
import { ignore } from '../../support/ignore.js';
import type { Call, Hearing } from '../../task/call.js';
import { Runner, type Owner, type RunPolicy } from '../../task/runner.js';
import type { Dispatcher } from '../scheduling/dispatcher.js';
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
    const isUsual = !options.timeout && !options.retry && !options.own;
    const runner = (isUsual && this.#usual) || this.#runner('Limiter.run', promises, options);
    if (isUsual) this.#usual = runner;
    const hearing = hearingOf(options, true);
    const onExpiry = options.own?.onExpiry;
    return new Promise((resolve, reject) => this.#make(runner, options, { work, hearing, onExpiry, resolve, reject }));
  }

  schedule(work: Work, options: CheckedOptions): Observable<unknown> {
    return new Observable(subscriber => {
      const caller: Caller = {
        work,
        hearing: hearingOf(options, options.own?.isAwaited),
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
      const caller: Caller = { work: () => hold, hearing: 'at once', resolve: ignore, reject };
      this.#make(runner, options, caller, (_leave, unwatch) => (ignoreSignal = unwatch));
    });
  }

  #runner(name: string, owner: Owner<Caller>, options: CheckedOptions, defaults = this.#defaults): Runner<Caller> {
    const { timeout = defaults.timeout, retry = defaults.retry } = options;
    const keepsPlace = options.own?.keepsPlace;
    return new Runner(this.#gate.clock, { name, gate: this.#gate, timeout, retry, keepsPlace }, owner);
  }

  #make(runner: Runner<Caller>, options: CheckedOptions, caller: Caller, keep?: Keep): void {
    if (keep || options.signal || options.dedupe !== undefined) this.#makeLeavable(runner, options, caller, keep);
    else runner.submit(callFor(runner, caller, options));
  }

  #makeLeavable(runner: Runner<Caller>, options: CheckedOptions, given: Caller, keep?: Keep): void {
    const { signal, dedupe } = options;
    if (signal?.aborted) return given.reject(signal.reason);
    const onEnd = (): void => unwatch?.();
    const caller = signal || dedupe !== undefined ? shielded(given, currentContext(), onEnd) : given;

    const makeCall = (subject: Caller): Handle => {
      const call = callFor(runner, subject, options);
      return { call, start: () => runner.submit(call), leave: reason => runner.cancel(call, reason) };
    };
    const handle = (dedupe !== undefined && this.#dedupe?.join(dedupe, caller, makeCall)) || makeCall(caller);
    const leave = (): void => {
      unwatch?.();
      handle.leave(signal?.reason);
    };
    const unwatch: Cancel | undefined =
      signal &&
      watchAbort(signal, () => {
        caller.reject(signal.reason);
        leave();
      });
    keep?.(leave, unwatch);
    handle.start();
  }
}

function hearingOf({ signal }: CheckedOptions, isAwaited: boolean | undefined): Hearing {
  if (!isAwaited) return 'at once';
  return signal ? 'abortable' : 'awaited';
}

function callFor(runner: Runner<Caller>, caller: Caller, options: CheckedOptions): Call<Caller> {
  const call = runner.callFor(caller, options);
  call.hearing = caller.hearing;
  return call;
}
