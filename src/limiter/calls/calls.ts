import { Observable } from 'rxjs';
import { watchAbort } from '../../support/abort-watch.js';
import type { Cancel } from '../../support/clock.js';
import { currentContext } from '../../support/current-context.js';
import { ignore } from '../../support/ignore.js';
import type { Gate, Hearing, RunPolicy } from '../../task/call.js';
import { Runner } from '../../task/runner.js';
import { Handle, promises, shielded, streams, type Caller, type Prepared, type Work } from './caller.js';
import { Dedupe } from './dedupe.js';
import type { CheckedOptions } from './options.js';

/** A slot held by hand. `using permit = await limiter.acquire()` releases it at the end of the block. */
export type Permit = {
  /** Gives the slot back. */
  release(): void;
} & Disposal;

/** `Disposable` where the user's TypeScript knows of it, and nothing where it does not. */
type Disposal = SymbolConstructor extends { readonly dispose: infer Key extends symbol }
  ? Record<Key, () => void>
  : unknown;

type Defaults = Pick<RunPolicy, 'timeout' | 'retry'>;

/** Makes the calls of `run`, `schedule` and `acquire`, with their signals and dedupe ids. */
export class Calls {
  #defaults: Defaults = {};
  /** Unset once the limiter is closed, so that nobody joins a call that it accepted before. */
  #dedupe: Dedupe | undefined = new Dedupe();
  readonly #gate: Gate;
  readonly #promises: Runner<Caller>;
  readonly #streams: Runner<Caller>;

  constructor(gate: Gate) {
    this.#gate = gate;
    this.#promises = new Runner(gate.clock, gate, promises);
    this.#streams = new Runner(gate.clock, gate, streams);
  }

  configure(defaults: Defaults): void {
    this.#defaults = defaults;
  }

  close(): void {
    this.#dedupe = undefined;
  }

  run(work: Work, options: CheckedOptions): Promise<unknown> {
    const runner = this.#promises;
    const hearing: Hearing = options.signal ? 'abortable' : 'awaited';
    const policy = policyOf('Limiter.run', options, this.#defaults);
    return new Promise((resolve, reject) => {
      const caller = { work, hearing, onExpiry: options.own?.onExpiry, resolve, reject };
      const canLeave = options.signal || options.dedupe !== undefined;
      if (canLeave) this.#prepare(runner, caller, options, policy)?.start();
      else runner.submit(runner.callFor(caller, options, policy));
    });
  }

  schedule(work: Work, options: CheckedOptions): Observable<unknown> {
    return new Observable(subscriber => {
      const caller: Caller = {
        work,
        hearing: 'at once',
        next: value => subscriber.next(value),
        resolve: () => subscriber.complete(),
        reject: error => subscriber.error(error),
      };
      const call = this.prepareStream(caller, options);
      // First, so that the subscriber can stop synchronous work.
      subscriber.add(() => call?.leave());
      call?.start();
    });
  }

  prepareStream(caller: Caller, options: CheckedOptions): Prepared | undefined {
    return this.#prepare(this.#streams, caller, options, policyOf('Limiter.schedule', options, this.#defaults));
  }

  /** The caller is answered as the work starts, and the work lasts until the permit is released. */
  acquire(options: CheckedOptions): Promise<Permit> {
    return new Promise((resolve, reject) => {
      const hold = new Observable<never>(held => {
        call?.ignoreSignal?.();
        resolve(permitOf(() => held.complete()));
      });
      const caller: Caller = { work: () => hold, hearing: 'at once', resolve: ignore, reject };
      const call = this.#prepare(this.#streams, caller, options, policyOf('Limiter.acquire', options, {}));
      call?.start();
    });
  }

  /** Makes or joins a call that its caller can leave. There is none if the signal has aborted already. */
  #prepare(runner: Runner<Caller>, given: Caller, options: CheckedOptions, policy: RunPolicy): Prepared | undefined {
    const { signal, dedupe, priority = 0 } = options;
    if (signal?.aborted) {
      given.reject(signal.reason);
      return undefined;
    }
    const makeCall = (subject: Caller): Handle =>
      new Handle(runner, this.#gate, runner.callFor(subject, options, policy));
    if (!signal && dedupe === undefined) return makeCall(given);

    const caller = shielded(given, currentContext(), () => ignoreSignal());
    const handle =
      dedupe !== undefined && this.#dedupe ? this.#dedupe.join(dedupe, caller, priority, makeCall) : makeCall(caller);
    const leave = (): void => {
      ignoreSignal();
      handle.leave(signal?.reason);
    };
    const onAbort = (): void => {
      caller.reject(signal?.reason);
      leave();
    };
    const ignoreSignal: Cancel = signal ? watchAbort(signal, onAbort) : ignore;
    return { start: () => handle.start(), leave, ignoreSignal };
  }
}

function policyOf(name: string, options: CheckedOptions, defaults: Defaults): RunPolicy {
  const { timeout = defaults.timeout, retry = defaults.retry, own } = options;
  return { name, timeout, retry, keepsPlace: own?.keepsPlace, holder: own?.holder };
}

function permitOf(release: () => void): Permit {
  // Compilers fall back on this registered symbol where the runtime has none.
  const dispose = (Symbol as { dispose?: symbol }).dispose ?? Symbol.for('Symbol.dispose');
  return { release, [dispose]: release } as Permit;
}
