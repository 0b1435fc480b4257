import type { Observable, ObservableInput, ObservedValueOf } from 'rxjs';
import { GATE } from '../support/brands.js';
import { aFiniteCount, aFunction, anAmount, anObject, check } from '../support/checks.js';
import { LimiterClosedError } from '../support/errors/limiter-closed-error.js';
import { clockOf } from '../support/scheduler-clock.js';
import type { Task } from '../task/task.js';
import type { Caller, Prepared } from './calls/caller.js';
import { Calls, type Permit } from './calls/calls.js';
import { checkCall, type CallOptions } from './calls/options.js';
import { PREPARE } from './calls/prepare.js';
import type { LimiterEvent } from './events.js';
import type { Remaining } from './limits.js';
import { Dispatcher } from './scheduling/dispatcher.js';
import { settingsOf, type LimiterOptions, type Settings } from './settings.js';
import type { StoreLink } from './store/store.js';
import { inspect, type Inspection } from './watching/inspect.js';
import { Monitor, type EndedCall } from './watching/monitor.js';
import { remainingOf, statsOf, type LimiterStats } from './watching/stats.js';

/** `NoInfer`, which TypeScript has only from 5.4. */
type Uninferred<T> = [T][T extends unknown ? 0 : never];

/**
 * One budget of slots and rate, shared by streams, promises and, with a `store`, processes or tabs. A call starts at
 * once, synchronously, if the limits allow. Otherwise it waits its turn, and then runs in its caller's context.
 *
 * @example
 * const api = new Limiter({ concurrency: 4, rate: { limit: 20, interval: 60_000 } });
 * const user = await api.run(({ signal }) => fetch('/me', { signal }));
 * ids$.pipe(concurrentMap(id => fetch(`/users/${id}`), { limiter: api }));
 */
export class Limiter {
  /** The figures: now, and at each change. */
  readonly stats$: Observable<LimiterStats>;
  /** What happens as it happens: starts, retries, ends, pauses, and trouble with the store. */
  readonly events$: Observable<LimiterEvent>;
  /** A record of each call as it ends, for logs and metrics. */
  readonly calls$: Observable<EndedCall>;
  #settings: Settings;
  readonly #dispatcher: Dispatcher;
  readonly #link: StoreLink | undefined;
  readonly #monitor: Monitor;
  readonly #calls: Calls;

  /** Makes a limiter. With no options it limits nothing. */
  constructor(options: LimiterOptions = {}) {
    this.#settings = settingsOf('Limiter', options);
    const dispatcher = new Dispatcher('Limiter', clockOf(options.scheduler), this.#settings);
    const store = options.store?.connect(dispatcher);
    dispatcher.useStore(store);
    this.#dispatcher = dispatcher;
    this.#link = store?.link;
    this.#calls = new Calls(dispatcher);
    this.#monitor = new Monitor(dispatcher, options.scheduler);
    this.stats$ = this.#monitor.stats$;
    this.events$ = this.#monitor.events$;
    this.calls$ = this.#monitor.calls$;
    this.#apply(this.#settings);
  }

  /** @internal For this package's own operators. Its adapters use `controlsOf`. */
  get [GATE](): Dispatcher {
    return this.#dispatcher;
  }

  /** @internal See `prepareCall`. */
  [PREPARE](caller: Caller, call: CallOptions): Prepared | undefined {
    return this.#calls.prepareStream(caller, checkCall('Limiter.schedule', call));
  }

  /** Runs `work` when the limits allow. */
  run<R>(work: (task: Task) => R | PromiseLike<R>, call?: CallOptions): Promise<R> {
    const where = 'Limiter.run';
    return this.#calls.run(check(where, 'work', work, aFunction), checkCall(where, call)) as Promise<R>;
  }

  /** Runs `work` for each subscriber when the limits allow. Unsubscribing cancels it. */
  schedule<Result extends ObservableInput<unknown>>(
    work: (task: Task) => Result,
    call?: CallOptions,
  ): Observable<ObservedValueOf<Result>> {
    const where = 'Limiter.schedule';
    const scheduled = this.#calls.schedule(check(where, 'work', work, aFunction), checkCall(where, call));
    return scheduled as Observable<ObservedValueOf<Result>>;
  }

  /** A version of `fn` whose every call goes through `run`. */
  wrap<This, Args extends unknown[], R>(
    fn: (this: This, ...args: Args) => R,
    call?: CallOptions | Uninferred<(...args: Args) => CallOptions | undefined>,
  ): (this: This, ...args: Args) => Promise<Awaited<R>> {
    const where = 'Limiter.wrap';
    check(where, 'fn', fn, aFunction);
    const fixed = typeof call === 'function' ? undefined : checkCall(where, call);
    const run = (self: This, args: Args): Promise<unknown> =>
      this.#calls.run(
        () => fn.apply(self, args),
        fixed ?? checkCall(where, (call as (...args: Args) => CallOptions)(...args)),
      );
    // Not an async function, whose promise would settle later than that of `run`.
    return function (...args) {
      try {
        return run(this, args) as Promise<Awaited<R>>;
      } catch (error) {
        return Promise.reject(error);
      }
    };
  }

  /** Waits for a permit, which is held until `release()` or the call's `timeout`. The signal only ends the wait. */
  acquire(call?: Omit<CallOptions, 'retry' | 'dedupe'>): Promise<Permit> {
    return this.#calls.acquire(checkCall('Limiter.acquire', call, true));
  }

  /** Nothing starts in this process until `resume` or `step`. Running tasks go on. */
  pause(): void {
    this.#dispatcher.pause();
  }

  /** Ends `pause()`. A `pauseFor` runs its course. */
  resume(): void {
    this.#dispatcher.resume();
  }

  /** While paused, lets `count` more tasks start as the limits allow. Steps are not saved up once nothing waits. */
  step(count = 1): void {
    this.#dispatcher.step(check('Limiter.step', 'count', count, aFiniteCount));
  }

  /** Nothing of `key`, or nothing at all, starts for `duration`. Of two deadlines the later stands. */
  pauseFor(duration: number, key?: unknown): void {
    check('Limiter.pauseFor', 'duration', duration, anAmount);
    this.#link?.checkKey(key);
    this.#link?.pauseFor(key, duration);
    this.#dispatcher.pauseFor(duration, key);
  }

  /** Changes the options that are named, and keeps the rate history. `undefined` restores a default. */
  configure(changes: Omit<LimiterOptions, 'store' | 'scheduler'>): void {
    const where = 'Limiter.configure';
    const { options } = this.#settings;
    const merged = { ...options, ...check(where, 'changes', changes, anObject) };
    if (merged.store !== options.store || merged.scheduler !== options.scheduler) {
      throw new TypeError(`${where}: store and scheduler cannot change`);
    }
    this.#apply(settingsOf(where, changes, this.#settings, this.#dispatcher.concurrency));
  }

  /** Rejects every waiting call with an `AbortError`. Running tasks go on. */
  clear(): void {
    this.#dispatcher.clear(new DOMException('The limiter was cleared', 'AbortError'));
  }

  /** Later calls fail with `LimiterClosedError`. Resolves once the calls made so far have ended. */
  close(): Promise<void> {
    // Not an async function, which `fakeAsync` cannot drive.
    return new Promise<void>(resolve => {
      this.#calls.close();
      this.#dispatcher.close(terms => new LimiterClosedError(terms));
      void this.whenIdle().then(resolve);
    }).then(() => this.#link?.flush?.());
  }

  /** Resolves once nothing runs and nothing waits. */
  whenIdle(): Promise<void> {
    return this.#monitor.whenIdle();
  }

  /** The figures overall, or of one key. A key's counts are forgotten with the key, once it is idle. */
  stats(key?: unknown): LimiterStats {
    return statsOf(this.#dispatcher, key);
  }

  /** Which calls run, which wait, and what they wait for. */
  inspect(): Inspection {
    return inspect(this.#dispatcher, !!this.#link);
  }

  /** The free slots, and what is left under each rate rule, for a call with this key. A store answers for all. */
  remaining(key?: unknown): Promise<Remaining> {
    return new Promise(resolve => {
      const link = this.#link;
      const orOwn = (shared?: Remaining): Remaining => shared ?? remainingOf(this.#dispatcher, key);
      link?.checkKey(key);
      resolve(link?.remaining ? link.remaining(key).then(orOwn) : orOwn());
    });
  }

  #apply(settings: Settings): void {
    const { overall, perKey } = settings;
    this.#settings = settings;
    this.#dispatcher.atomically(() => {
      this.#calls.configure(settings);
      this.#dispatcher.configure(settings);
      this.#link?.configure({ overall, perKey });
    });
  }
}
