import { Observable, Subject } from 'rxjs';
import { SHARE } from '../support/brands.js';
import { aSize, checkOptions } from '../support/checks.js';

export interface ValveOptions {
  /** The backlog at which the valve closes. It opens again at half of this. Default 100. */
  highWaterMark?: number;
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
  #backlog = 0;
  #open = true;
  readonly #highWaterMark: number;
  readonly #turned = new Subject<void>();

  /** Whether the valve is open: now, and at each change. */
  readonly open$ = new Observable<boolean>(subscriber => {
    let told: boolean | undefined;
    // The state is read afresh for each listener, because an earlier one may have turned the valve again.
    const tell = (): void => {
      if (told !== this.#open) subscriber.next((told = this.#open));
    };
    subscriber.add(this.#turned.subscribe(tell));
    tell();
  });

  constructor(options: ValveOptions = {}) {
    checkOptions('Valve', options, { highWaterMark: aSize });
    this.#highWaterMark = options.highWaterMark ?? 100;
  }

  /** How many values the operators have accepted and not yet finished and emitted. */
  get backlog(): number {
    return this.#backlog;
  }

  /** @internal For this package's own stages: a function to tell how many values one of them holds now. */
  [SHARE](): (count: number) => void {
    let share = 0;
    return count => {
      this.#backlog += count - share;
      share = count;
      if (this.#open ? this.#backlog >= this.#highWaterMark : this.#backlog <= this.#highWaterMark / 2) {
        this.#open = !this.#open;
        this.#turned.next();
      }
    };
  }
}
