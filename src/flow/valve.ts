import { Observable } from 'rxjs';
import { SHARE } from '../support/brands.js';
import { aSize, checkOptions } from '../support/checks.js';
import { Listener } from '../support/listener.js';
import { isStream, type Result } from '../task/result.js';
import { Gauge } from './gauge.js';

/** Registered, like `SHARE`, since a program can load both builds. */
export const REENTER = Symbol.for('rxjs-sluice.reenter');

/** The options of a `Valve`. */
export interface ValveOptions {
  /** The backlog at which the valve closes. It opens again at half of this. Default 100. */
  highWaterMark?: number;
}

/** One stage's dealings with a valve. */
export interface Share {
  /** Tells how many values the stage holds now. */
  report(count: number): void;
  /** Starts one of the stage's tasks, so that a source inside it does not wait for the stage. */
  startTask(work: () => Result): Result;
}

/** What a valve knows of one stage. */
interface Account {
  /** The serial numbers of the stages in whose tasks it began, outermost first, and then its own. */
  readonly path: readonly number[];
  count: number;
}

/**
 * Whether a source in a task of `outer` waits for `stage`: one inside that task, or one that subscribed earlier, as
 * those downstream did. This order has no circles, so somebody can always go on.
 */
function holdsBack(stage: Account, outer: Account): boolean {
  const fork = outer.path.findIndex((serial, depth) => serial !== stage.path[depth]);
  return fork < 0 ? stage !== outer : (stage.path[fork] ?? Infinity) < (outer.path[fork] as number);
}

/**
 * Tells a source when to pause. Operators that are given the valve report their backlog to it; `pull`,
 * `fromSocket` and `connectSocket` read only while it is open.
 *
 * @example
 * const valve = new Valve({ highWaterMark: 100 });
 * pull(rows, valve).pipe(concurrentMap(save, { concurrency: 4, valve }));
 */
export class Valve {
  #serial = 0;
  /** The stage in one of whose tasks the running code is, as far as that is known. */
  #outer: Account | undefined;
  readonly #highWaterMark: number;
  readonly #whole: Gauge;
  readonly #busyStages = new Set<Account>();
  /** For each stage with sources inside its tasks: the part of the backlog that they wait for. */
  readonly #innerGauges = new Map<Account, Gauge>();

  /** Whether the valve is open: now, and at each change. Inside a task, the task's own stage is not counted. */
  readonly open$ = new Observable<boolean>(subscriber => {
    const outer = this.#outer;
    if (!outer) return this.#whole.watch(subscriber);
    const gauge = this.#innerGauges.get(outer) ?? this.#addInnerGauge(outer);
    gauge.watch(subscriber);
    return () => gauge.isWatched || this.#innerGauges.delete(outer);
  });

  /** Makes a valve, which starts open. */
  constructor(options: ValveOptions = {}) {
    checkOptions('Valve', options, { highWaterMark: aSize });
    this.#highWaterMark = options.highWaterMark ?? 100;
    this.#whole = new Gauge(this.#highWaterMark);
  }

  /** How many values the operators have accepted and not yet finished and emitted. */
  get backlog(): number {
    return this.#whole.count;
  }

  /** @internal For this package's own stages. */
  [SHARE](): Share {
    const outer = this.#outer;
    const stage = { path: [...(outer?.path ?? []), this.#serial++], count: 0 };
    return {
      report: count => this.#set(stage, count),
      startTask: work => this.#startTask(stage, outer, work),
    };
  }

  /** @internal For `pull`: a way back into the task that it began in, so that a `pull` that follows it is there too. */
  [REENTER](): (action: () => void) => void {
    const outer = this.#outer;
    return action => this.#inside(outer, action);
  }

  #startTask(stage: Account, outer: Account | undefined, work: () => Result): Result {
    const result = this.#inside(stage, work);
    if (!isStream(result)) return result;
    return new Observable(subscriber => {
      // What hears of the task's results is outside it again.
      const listener = new Listener({
        next: value => this.#inside(outer, () => subscriber.next(value)),
        error: (error: unknown) => this.#inside(outer, () => subscriber.error(error)),
        complete: () => this.#inside(outer, () => subscriber.complete()),
      });
      subscriber.add(listener);
      this.#inside(stage, () => listener.listenTo(result));
    });
  }

  #inside<R>(stage: Account | undefined, action: () => R): R {
    const outer = this.#outer;
    this.#outer = stage;
    try {
      return action();
    } finally {
      this.#outer = outer;
    }
  }

  #set(stage: Account, count: number): void {
    const change = count - stage.count;
    if (change === 0) return;
    if (stage.count === 0) this.#busyStages.add(stage);
    else if (count === 0) this.#busyStages.delete(stage);
    stage.count = count;
    this.#whole.add(change);
    if (this.#innerGauges.size > 0) {
      // All are counted before any is told, since a source that is woken changes the counts again.
      for (const [outer, gauge] of this.#innerGauges) if (holdsBack(stage, outer)) gauge.add(change);
      for (const gauge of this.#innerGauges.values()) gauge.update();
    }
    this.#whole.update();
  }

  #addInnerGauge(outer: Account): Gauge {
    const gauge = new Gauge(this.#highWaterMark);
    for (const stage of this.#busyStages) if (holdsBack(stage, outer)) gauge.add(stage.count);
    gauge.update();
    this.#innerGauges.set(outer, gauge);
    return gauge;
  }
}
